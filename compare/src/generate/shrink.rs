//! Shrinking a program while it goes on failing.

use std::rc::Rc;

use super::code::{Code, Part};

/// Each attempt compiles and runs a program, so there must be an end to them.
const MOST_ATTEMPTS: usize = 1500;

/// Tries each part's simplest text in its place, and then each smaller part of the same type.
/// A candidate may be ill-scoped; `still_fails` then says no.
pub(crate) fn shrink(program: Code, still_fails: impl FnMut(&str) -> bool) -> Code {
    let mut shrinker = Shrinker { program, still_fails, attempts: 0 };
    while shrinker.outermost_parts() | shrinker.all_parts() {}
    shrinker.program
}

/// Each method says whether the program has shrunk.
struct Shrinker<Test> {
    program: Code,
    still_fails: Test,
    attempts: usize,
}

impl<Test: FnMut(&str) -> bool> Shrinker<Test> {
    /// Later declarations go first, which frees the earlier ones that they use.
    fn outermost_parts(&mut self) -> bool {
        let outermost =
            parts(&self.program).into_iter().enumerate().filter(|(_, (_, depth))| *depth == 0);
        outermost.rev().fold(false, |shrunk, (place, (part, _))| self.part(place, &part) | shrunk)
    }

    fn all_parts(&mut self) -> bool {
        let (mut place, mut shrunk) = (0, false);
        while let Some((part, _)) = parts(&self.program).get(place) {
            if self.part(place, part) { shrunk = true } else { place += 1 }
        }
        shrunk
    }

    fn part(&mut self, place: usize, part: &Part) -> bool {
        let smaller = candidates(part).into_iter().find_map(|replacement| {
            self.attempts += 1;
            let candidate = replace(&self.program, &mut { place + 1 }, &replacement);
            (self.attempts <= MOST_ATTEMPTS && (self.still_fails)(&candidate.to_string()))
                .then_some(candidate)
        });
        smaller.map(|program| self.program = program).is_some()
    }
}

/// In preorder, each with the number of parts around it.
fn parts(code: &Code) -> Vec<(Rc<Part>, usize)> {
    let (mut found, mut pending) = (Vec::new(), vec![(code, 0)]);
    while let Some((code, depth)) = pending.pop() {
        match code {
            Code::Text(_) | Code::Binder { .. } => {}
            Code::Sequence(pieces) => {
                pending.extend(pieces.iter().rev().map(|piece| (piece, depth)))
            }
            Code::Part(part) => {
                found.push((part.clone(), depth));
                pending.push((&part.code, depth + 1));
            }
        }
    }
    found
}

fn candidates(part: &Part) -> Vec<Code> {
    const MOST_INNER: usize = 4;
    let inner =
        parts(&part.code).into_iter().filter(|(inner, _)| part.ty.is_some() && inner.ty == part.ty);
    let all = [Code::Text(part.simplest.clone())]
        .into_iter()
        .chain(inner.take(MOST_INNER).map(|(inner, _)| Code::Part(inner)));
    let length = part.code.to_string().len();
    all.filter(|candidate| candidate.to_string().len() < length).collect()
}

/// Replaces the part at which `countdown`, which falls by one at each, reaches zero.
fn replace(code: &Code, countdown: &mut usize, replacement: &Code) -> Code {
    match code {
        Code::Sequence(pieces) if *countdown > 0 => Code::Sequence(
            pieces.iter().map(|piece| replace(piece, countdown, replacement)).collect(),
        ),
        Code::Part(part) if *countdown > 0 => {
            *countdown -= 1;
            if *countdown == 0 {
                replacement.clone()
            } else {
                Code::Part(Rc::new(Part {
                    code: replace(&part.code, countdown, replacement),
                    ..Part::clone(part)
                }))
            }
        }
        _ => code.clone(),
    }
}

#[cfg(test)]
mod tests {
    use pcf_frontend::{Dialect, Evaluation};

    use super::*;
    use crate::generate::{Subset, generate};

    #[test]
    fn a_program_shrinks_to_what_keeps_it_failing() {
        let is_wanted = |text: &str| {
            let source =
                pcf_frontend::Source::decode("shrunk.pcf", text.as_bytes()).unwrap().into();
            text.contains(" lxor ")
                && pcf_frontend::analyse(&source, Dialect::Standard, Evaluation::Strict)
                    .program
                    .is_some()
        };
        let program = (0..)
            .map(|seed| generate(seed, Subset::Whole).code)
            .find(|code| is_wanted(&code.to_string()))
            .unwrap();
        let (before, after) = (program.to_string(), shrink(program, is_wanted).to_string());
        assert!(is_wanted(&after));
        assert!(after.len() < before.len() / 10, "{after}");
    }
}
