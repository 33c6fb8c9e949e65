//! A program's text, and which language it is in.

use std::path::Path;

use pcf_frontend::flat::Search;
use pcf_frontend::{Dialect, Source};

use crate::{Error, Stage};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    Strict(Dialect),
    Lazy(Dialect, Search),
    Cminor,
}

impl Language {
    pub fn of_extension(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "pcf" => Some(Self::Strict(Dialect::Standard)),
            "fd4" => Some(Self::Strict(Dialect::Course)),
            "lpcf" => Some(Self::Lazy(Dialect::Standard, Search::default())),
            "cm" => Some(Self::Cminor),
            _ => None,
        }
    }

    /// Cminor starts with one of two words, and no source program can.
    fn of_text(text: &str) -> Self {
        let mut words = text
            .lines()
            .filter(|line| !line.trim_start().starts_with("//"))
            .flat_map(str::split_whitespace);
        if matches!(words.next(), Some("source" | "entry")) {
            Self::Cminor
        } else {
            Self::Strict(Dialect::Standard)
        }
    }
}

pub struct Input {
    pub source: Source,
    pub language: Language,
}

impl Input {
    /// The name's extension selects the language, unless `is_lazy` overrides it. Only a lazy program
    /// has a use for `search`.
    pub fn new(name: &str, bytes: &[u8], is_lazy: bool, search: Search) -> Result<Self, Error> {
        let source = Source::decode(name, bytes)?;
        let named = Language::of_extension(Path::new(name));
        let language = match (named.unwrap_or_else(|| Language::of_text(source.text())), is_lazy) {
            (Language::Lazy(dialect, _), _) | (Language::Strict(dialect), true) => {
                Language::Lazy(dialect, search)
            }
            (Language::Cminor, true) => {
                return Err(Error::request("a Cminor program cannot be lazy"));
            }
            (language, false) => language,
        };
        Ok(Self { source, language })
    }

    pub fn is_lazy(&self) -> bool {
        matches!(self.language, Language::Lazy(..))
    }

    /// The stage whose interpreter says what the program means.
    pub fn reference(&self) -> Stage {
        match self.language {
            Language::Strict(_) => Stage::Core,
            Language::Lazy(..) => Stage::Flat,
            Language::Cminor => Stage::Cminor,
        }
    }
}
