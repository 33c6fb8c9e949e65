//! Distinct names that stay close to the user's.

use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct UniqueNames {
    /// Each name in use, and the last suffix tried after it.
    taken: FxHashMap<String, usize>,
}

impl UniqueNames {
    pub fn avoiding<'a>(reserved: impl IntoIterator<Item = &'a str>) -> Self {
        Self { taken: reserved.into_iter().map(|name| (name.to_owned(), 1)).collect() }
    }

    /// `x`, then `x.2`, `x.3` and so on.
    pub fn fresh(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while self.taken.contains_key(&name) {
            let suffix = self.taken.get_mut(wanted).expect("the wanted name was taken first");
            *suffix += 1;
            name = format!("{wanted}.{suffix}");
        }
        self.taken.insert(name.clone(), 1);
        name
    }
}

/// Spells an operator in letters, so that its name can be a symbol: `>>=` is
/// `greater_greater_equal`.
pub(crate) fn identifier(name: &str) -> String {
    const SYMBOLS: &str = "!$%&*+-./:<=>?@^|~";
    const WORDS: [&str; SYMBOLS.len()] = [
        "bang",
        "dollar",
        "percent",
        "ampersand",
        "star",
        "plus",
        "minus",
        "dot",
        "slash",
        "colon",
        "less",
        "equal",
        "greater",
        "query",
        "at",
        "caret",
        "bar",
        "tilde",
    ];

    let rest = name.trim_start_matches(|symbol| SYMBOLS.contains(symbol));
    let operator = &name[..name.len() - rest.len()];
    // A name derived from an operator's has a suffix after a dot.
    let (operator, rest) = operator
        .strip_suffix('.')
        .filter(|_| !rest.is_empty())
        .map_or((operator, rest), |start| (start, &name[start.len()..]));
    let words: Vec<_> =
        operator.chars().filter_map(|symbol| Some(WORDS[SYMBOLS.find(symbol)?])).collect();
    // An operator may also come after a module's name, or after `let` or `and`.
    rest.chars().fold(words.join("_"), |mut name, next| {
        match (next, SYMBOLS.find(next)) {
            ('’', _) => name.push('\''),
            ('.', _) | (_, None) => name.push(next),
            (_, Some(index)) => name.extend(["_", WORDS[index]]),
        }
        name
    })
}
