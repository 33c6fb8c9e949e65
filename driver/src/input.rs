//! A program's text, and which language it is in.

use std::path::Path;

use pcf_frontend::flat::Search;
use pcf_frontend::{Dialect, Effort, Evaluation, Reader, Source, Sources};

use crate::{Error, Folders, Stage};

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
            "ml" => Some(Self::Strict(Dialect::Ocaml)),
            "fd4" => Some(Self::Strict(Dialect::Course)),
            "lpcf" => Some(Self::Lazy(Dialect::Standard, Search::default())),
            "cm" => Some(Self::Cminor),
            _ => None,
        }
    }

    /// Cminor has neither.
    pub fn source(self) -> Option<(Dialect, Evaluation)> {
        match self {
            Self::Strict(dialect) => Some((dialect, Evaluation::Strict)),
            Self::Lazy(dialect, _) => Some((dialect, Evaluation::Lazy)),
            Self::Cminor => None,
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
    pub sources: Sources,
    pub language: Language,
    /// Only the name says that it is OCaml, so it may yet be read as PCF.
    pub(crate) may_be_pcf: bool,
}

/// What overrides a file's extension.
#[derive(Clone, Copy, Default)]
pub struct Reading {
    pub dialect: Option<Dialect>,
    pub is_lazy: bool,
    /// Only a lazy program has a use for this.
    pub search: Search,
}

impl Input {
    pub fn new(
        name: &str,
        bytes: &[u8],
        Reading { dialect, is_lazy, search }: Reading,
    ) -> Result<Self, Error> {
        let source = Source::decode(name, bytes)?;
        let named = Language::of_extension(Path::new(name));
        let language = match (named, dialect) {
            (Some(Language::Lazy(..)), Some(dialect)) => Language::Lazy(dialect, search),
            (_, Some(dialect)) => Language::Strict(dialect),
            // A `.ml` file may hold Cminor, as one with an unknown extension may.
            (Some(Language::Strict(Dialect::Ocaml)), None)
                if Language::of_text(source.text()) == Language::Cminor =>
            {
                Language::Cminor
            }
            (Some(Language::Strict(Dialect::Ocaml)), None) if is_lazy => {
                Language::Strict(Dialect::Standard)
            }
            (named, None) => named.unwrap_or_else(|| Language::of_text(source.text())),
        };
        let language = match (language, is_lazy) {
            (Language::Lazy(dialect, _), _) | (Language::Strict(dialect), true) => {
                Language::Lazy(dialect, search)
            }
            (Language::Cminor, true) => {
                return Err(Error::request("a Cminor program cannot be lazy"));
            }
            (language, false) => language,
        };
        if let Language::Lazy(Dialect::Ocaml, _) = language {
            return Err(Error::request("a program in OCaml's dialect cannot be lazy"));
        }
        Ok(Self { sources: source.into(), language, may_be_pcf: dialect.is_none() })
    }

    /// The main file.
    pub fn source(&self) -> &Source {
        self.sources.main()
    }

    /// Adds the interface beside `path`, and the files of the modules that the program may need.
    pub fn gather(&mut self, path: &Path, folders: Folders) {
        if let Language::Strict(dialect) | Language::Lazy(dialect, _) = self.language {
            let is_ocaml = path.extension().is_some_and(|extension| extension == "ml");
            let interface = is_ocaml.then(|| (folders.load)(&path.with_extension("mli"))).flatten();
            self.sources.gather(dialect, interface, &mut |module| folders.find(module));
        }
    }

    pub(crate) fn reader(
        &self,
        dialect: Dialect,
        evaluation: Evaluation,
        effort: Effort,
    ) -> Reader {
        Reader { dialect, evaluation, may_be_pcf: self.may_be_pcf, effort }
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
