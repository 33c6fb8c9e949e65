//! The C functions that programs declare.

use std::sync::{PoisonError, RwLock};

use crate::service::{Conduct, Description, Sort};

/// Declarations are interned for the whole process, so that a service stays a small value that
/// means the same in every form of a program.
static DECLARED: RwLock<Vec<Description>> = RwLock::new(Vec::new());

/// A string or an array is passed as the address of its first element, and its length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct External(u32);

impl External {
    /// Fails with the reason why there can be no such function.
    pub fn new(
        symbol: &str,
        parameters: &[Sort],
        result: Option<Sort>,
    ) -> Result<Self, &'static str> {
        let is_letter = |letter: char| letter.is_ascii_alphabetic() || letter == '_';
        if !symbol.starts_with(is_letter)
            || !symbol.chars().all(|next| is_letter(next) || next.is_ascii_digit())
        {
            return Err("this is not the name of a C function");
        } else if symbol.starts_with("pcf_") || symbol == "main" {
            return Err("`main`, and the names that start with `pcf_`, are the runtime's");
        } else if !matches!(result, None | Some(Sort::Number | Sort::Float)) {
            return Err("a C function can give only a number, or nothing");
        }
        let mut declared = DECLARED.write().unwrap_or_else(PoisonError::into_inner);
        let is_same = |known: &Description| {
            (known.name, known.parameters, known.result) == (symbol, parameters, result)
        };
        let index = declared.iter().position(is_same).unwrap_or_else(|| {
            let (name, parameters) = (symbol.to_owned().leak(), parameters.to_vec().leak());
            declared.push(Description { name, parameters, result, conduct: Conduct::Effect });
            declared.len() - 1
        });
        Ok(Self(index as u32))
    }

    pub fn symbol(self) -> &'static str {
        self.describe().name
    }

    pub(crate) fn describe(self) -> Description {
        DECLARED.read().unwrap_or_else(PoisonError::into_inner)[self.0 as usize]
    }
}
