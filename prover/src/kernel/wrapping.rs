//! Numbers that differ only in their highest bit, as those of a program that wraps less often do.
//!
//! An operation that ignores that bit is given one chosen term for all such operands, so both programs
//! come to the same result.

use pcf_ir::deeper;

use super::Kernel;
use super::arithmetic::{ignores_highest_bit, keeps_highest_bit_apart};
use super::terms::Term;
use crate::language::{Head, Word};

impl Kernel<'_> {
    pub(super) fn without_unseen_wraps(&mut self, word: Word, mut operands: [Term; 2]) -> Term {
        let constants = operands.map(|operand| self.terms.as_number(operand));
        if let Some(place) = ignores_highest_bit(word, constants) {
            operands[place] = self.unwrapped(operands[place]);
        }
        self.terms.make(Head::Word(word), &operands)
    }

    /// The number of 63 bits that has the term's lower 63.
    pub(super) fn wrapped(&mut self, term: Term) -> Term {
        let one = self.terms.number(1);
        self.without_unseen_wraps(Word::Wrap, [term, one])
    }

    /// A term with the same lower 63 bits, and no wrap that changes only the highest.
    fn unwrapped(&mut self, term: Term) -> Term {
        if let Some(&known) = self.unwrapped.get(&term) {
            return known;
        }
        let result = deeper(|| match (self.terms.head(term), self.terms.operands(term)) {
            (Head::Number(number), _) => self.terms.number(number << 1 >> 1),
            (Head::LowBits, &[inner, _]) => self.unwrapped(inner),
            (Head::Word(Word::Wrap), &[inner, count]) if self.terms.as_number(count) == Some(1) => {
                self.unwrapped(inner)
            }
            (head @ Head::Word(word), &[left, right]) if keeps_highest_bit_apart(word) => {
                let operands = [self.unwrapped(left), self.unwrapped(right)];
                self.terms.make(head, &operands)
            }
            _ => term,
        });
        self.unwrapped.insert(term, result);
        result
    }
}
