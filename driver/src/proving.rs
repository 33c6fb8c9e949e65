//! Handing each step to the prover, with its hints.

use pcf_frontend::{Diagnostic, Outline, core};
use pcf_ir::hints::{Instances, Lowering};
use pcf_middle::{cminor, cps};
use pcf_prover::{Chain, Failure, Verdict};

use crate::runner::{Outcome, guarded};
use crate::{Error, Event, Fault, Input, Language, Pipeline};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Proving {
    #[default]
    No,
    Yes,
    WithExplanations,
}

/// The program so far, as the prover has it and as the compiler does.
pub(crate) struct Proved {
    chain: Chain,
    program: cps::Program,
}

/// What went wrong, where, and the two terms.
pub fn describe(failure: &Failure, main: &str, outline: &Outline) -> Vec<String> {
    let function = (!failure.function.is_empty()).then(|| format!("in `{}`", failure.function));
    let place = (failure.position != Default::default())
        .then(|| format!("at {}", outline.describe(main, failure.position)));
    let place = function.into_iter().chain(place).collect::<Vec<_>>().join(", ");
    let reason = if place.is_empty() {
        failure.reason.clone()
    } else {
        format!("{place}: {}", failure.reason)
    };
    let terms = failure
        .terms
        .iter()
        .flat_map(|[before, after]| [format!("before: {before}"), format!("after:  {after}")]);
    [reason].into_iter().chain(terms).collect()
}

impl Pipeline<'_> {
    pub(crate) fn proves(&self) -> bool {
        self.settings.proving != Proving::No
    }

    /// A program so wrong that the prover trips over it is not proved.
    fn judge(
        &mut self,
        name: &'static str,
        prove: impl FnOnce(&mut Self) -> Verdict,
    ) -> Result<(), Failure> {
        (self.watcher)(Event::Started("prove"));
        let verdict = guarded(|| prove(self))
            .unwrap_or_else(|reason| Err(format!("the prover stopped: {reason}").into()));
        (self.watcher)(Event::Finished("prove", &|| {
            verdict.as_ref().map_or(0, |proof| proof.obligations)
        }));
        (self.watcher)(Event::Judged(name, &verdict, &self.outline));
        verdict.map(drop)
    }

    fn explained(&self, diagnostic: Diagnostic, failure: &Failure) -> Diagnostic {
        describe(failure, self.input.source().name(), &self.outline)
            .into_iter()
            .fold(diagnostic, Diagnostic::help)
    }

    fn refusal(&self, name: &str, failure: &Failure) -> Error {
        let diagnostic = Diagnostic::general(format!("the result of `{name}` was not proved"));
        Error { fault: Fault::Unproved, ..self.explained(diagnostic, failure).into() }
    }

    fn insist(&mut self, name: &'static str, prove: impl FnOnce(&mut Self) -> Verdict) -> Outcome {
        self.judge(name, prove).map_err(|failure| self.refusal(name, &failure))
    }

    pub(crate) fn prove_specialisation(
        &mut self,
        before: &core::Program,
        after: &core::Program,
        hints: &Instances,
    ) -> Outcome {
        self.insist("specialise", |_| pcf_prover::prove_specialisation(before, after, hints))
    }

    pub(crate) fn prove_conversion(
        &mut self,
        before: core::Program,
        after: &mut cps::Program,
    ) -> Outcome {
        if !self.proves() {
            return Ok(());
        }
        let (hints, explains) =
            (after.take_hints(), self.settings.proving == Proving::WithExplanations);
        self.insist("to-cps", |this| {
            let (chain, proof) = Chain::start(&before, after.view(), &hints, explains)?;
            after.stamp();
            this.proved = Some(Proved { chain, program: after.clone() });
            Ok(proof)
        })
    }

    /// An optimisation that is not proved is taken back, and not tried again. Says whether the step stands.
    pub(crate) fn prove_rewrite(
        &mut self,
        name: &'static str,
        after: &mut cps::Program,
        is_needed: bool,
    ) -> Outcome<bool> {
        let Some(mut proved) = self.proved.take() else { return Ok(true) };
        let hints = after.take_hints();
        let verdict = self.judge(name, |_| {
            let proof = proved.chain.extend(after.view(), &hints)?;
            after.stamp();
            proved.program.clone_from(after);
            Ok(proof)
        });
        match &verdict {
            Ok(()) => {}
            Err(failure) if is_needed => return Err(self.refusal(name, failure)),
            Err(failure) => {
                let warning = Diagnostic::general(format!(
                    "the result of `{name}` was not proved, and is not used"
                ))
                .into_warning();
                let warning = self.explained(warning, failure);
                (self.watcher)(Event::Discarded(&warning));
                after.clone_from(&proved.program);
                self.discarded.push(name);
            }
        }
        self.proved = Some(proved);
        Ok(verdict.is_ok())
    }

    /// Goes through every step, and gives the compiler's own Cminor. If there is another, that is the one
    /// that the last step must be proved of. The settings must ask for proofs.
    pub fn prove(&mut self, other: Option<&Input>) -> Outcome<cminor::Program> {
        if self.input.language == Language::Cminor {
            return Err(Error::request("there is nothing to prove of a Cminor program"));
        }
        let (other, mut hints) = (other.map(|other| self.parsed(other)), Lowering::default());
        let (other, own) = (other.transpose()?, self.lowered(Some(&mut hints))?);
        let Proved { chain, .. } = self.proved.take().expect("the earlier steps have been proved");
        self.insist("to-cminor", |this| {
            let files = (this.input.source().name(), &this.outline);
            match &other {
                Some(other) => {
                    chain.finish(other, &pcf_prover::transfer(&hints, &own, other), files)
                }
                None => chain.finish(&own, &hints, files),
            }
        })?;
        Ok(own)
    }
}
