//! Shrinking a program while it goes on failing.

use std::rc::Rc;

use super::code::{Code, Part};

/// Each attempt compiles and runs a program, so there must be an end to them.
const MOST_ATTEMPTS: usize = 1500;

/// Tries each part's simplest text in its place, and then each smaller part of the same type.
/// A candidate may be ill-scoped; `still_fails` then says no.
pub(crate) fn shrink(mut program: Code, mut still_fails: impl FnMut(&str) -> bool) -> Code {
    let (mut attempts, mut progress) = (0, true);
    while std::mem::take(&mut progress) {
        // Later declarations go first, which frees the earlier ones that they use.
        for (outermost, mut index) in [(true, parts(&program).len()), (false, 0)] {
            loop {
                let all = parts(&program);
                let Some((part, depth)) =
                    all.get(if outermost { index.wrapping_sub(1) } else { index })
                else {
                    break;
                };
                let place = if outermost { index - 1 } else { index };
                let mut replacements =
                    candidates(part).into_iter().filter(|_| !outermost || *depth == 0);
                let smaller = replacements.find_map(|replacement| {
                    attempts += 1;
                    let candidate = replace(&program, &mut { place + 1 }, &replacement);
                    (attempts <= MOST_ATTEMPTS && still_fails(&candidate.to_string()))
                        .then_some(candidate)
                });
                progress |= smaller.is_some();
                index = if outermost { index - 1 } else { index + usize::from(smaller.is_none()) };
                program = smaller.unwrap_or(program);
            }
        }
    }
    program
}

/// In preorder, each with the number of parts around it.
fn parts(code: &Code) -> Vec<(Rc<Part>, usize)> {
    let (mut found, mut pending) = (Vec::new(), vec![(code, 0)]);
    while let Some((code, depth)) = pending.pop() {
        match code {
            Code::Text(_) => {}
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
            let source = pcf_frontend::Source::decode("shrunk.pcf", text.as_bytes()).unwrap();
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
