//! Comparing generated programs, and shrinking one that fails.

use std::time::{Duration, Instant};

use pcf_driver::{Error, Input, Reading};
use pcf_frontend::flat::Search;

use crate::generate::{Counts, Family, Generated, Subset, shrink};
use crate::{Bench, Subject, Trial, Verdict};

/// Each attempt at shrinking a hang waits for it, so there must be an end to them.
const SHRINKING_TIME: Duration = Duration::from_secs(120);

#[derive(Clone, Copy)]
pub struct Campaign<'a> {
    pub bench: Bench<'a>,
    pub subset: Subset,
    /// If there is none, each seed chooses.
    pub family: Option<Family>,
    pub search: Search,
    /// The optimisations that each program's last run leaves out. If empty, its seed chooses.
    pub without: &'a [String],
}

/// A generated program, and how it fared.
pub struct Sample {
    pub seed: u64,
    pub text: String,
    pub input: String,
    pub trial: Result<Trial, Error>,
    pub(crate) counts: Counts,
}

impl Campaign<'_> {
    pub fn sample(&self, seed: u64) -> Sample {
        let generated = self.generate(seed);
        let text = generated.text();
        let trial = self.compare(seed, &text, &generated.input);
        Sample { seed, text, input: generated.input, trial, counts: generated.counts }
    }

    /// Makes a sample that differs as small as it can while the same pass is to blame.
    pub fn shrink(&self, sample: Sample) -> Sample {
        let (seed, start) = (sample.seed, Instant::now());
        let culprit = sample.trial.as_ref().ok().and_then(|trial| trial.culprit);
        let hasty = Self { bench: Bench { patience: Duration::ZERO, ..self.bench }, ..*self };
        let fails_alike =
            |trial: Trial| trial.verdict() == Verdict::Differs && trial.culprit == culprit;
        let code = shrink(self.generate(seed).code, |text| {
            start.elapsed() < SHRINKING_TIME
                && hasty.compare(seed, text, &sample.input).is_ok_and(fails_alike)
        });
        let text = code.to_string();
        Sample { trial: self.compare(seed, &text, &sample.input), text, ..sample }
    }

    fn generate(&self, seed: u64) -> Generated {
        self.family.unwrap_or(Family::of(seed, self.subset)).generate(seed, self.subset)
    }

    fn compare(&self, seed: u64, text: &str, input: &str) -> Result<Trial, Error> {
        let name = self.subset.file_name(seed);
        let program = Input::new(
            &name.to_string_lossy(),
            text.as_bytes(),
            Reading { search: self.search, ..Reading::default() },
        )?;
        let without = if self.without.is_empty() { &some_passes(seed) } else { self.without };
        let subject =
            Subject { bench: self.bench, program: &program, input: input.as_bytes(), without };
        let mut trial = subject.compare()?;
        trial.check_laws();
        Ok(trial)
    }
}

/// From one optimisation to nearly all. No pass may need another to have run before it.
fn some_passes(seed: u64) -> Vec<String> {
    let (mut random, names) = (fastrand::Rng::with_seed(!seed), pcf_driver::optimisations());
    let (percent, certain) = ([5, 25, 50, 80][random.usize(..4)], random.usize(..names.len()));
    let chosen = names.iter().enumerate();
    let chosen = chosen.filter(|&(index, _)| random.usize(..100) < percent || index == certain);
    chosen.map(|(_, &name)| name.to_owned()).collect()
}
