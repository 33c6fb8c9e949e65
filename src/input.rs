//! Reading a program, and telling which language it is in.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use pcf_frontend::flat::Search;
use pcf_frontend::limits::SOURCE_BYTES;
use pcf_frontend::{Dialect, Source};

use crate::arguments::{self, Laziness};
use crate::failure::{Failure, Outcome, cause};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Language {
    Strict(Dialect),
    Lazy(Dialect, Search),
    Cminor,
}

impl Language {
    pub(crate) fn of_extension(path: &Path) -> Option<Self> {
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

pub(crate) struct Input {
    pub(crate) source: Source,
    pub(crate) language: Language,
}

pub(crate) fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

impl Input {
    /// The one program of a command.
    pub(crate) fn open(file: &arguments::File) -> Outcome<Self> {
        let input = Self::read(&file.path, file.laziness)?;
        file.laziness.search_flag().map_or(Ok(()), |flag| input.require_lazy(flag)).map(|()| input)
    }

    pub(crate) fn is_lazy(&self) -> bool {
        matches!(self.language, Language::Lazy(..))
    }

    /// `feature` is something on the command line that only a lazy program has.
    pub(crate) fn require_lazy(&self, feature: &str) -> Outcome {
        let problem = format!("`{feature}` needs a lazy program: a `.lpcf` file, or `--lazy`");
        if self.is_lazy() { Ok(()) } else { Err(Failure::usage(problem)) }
    }

    pub(crate) fn read(path: &Path, laziness: Laziness) -> Outcome<Self> {
        let name = if is_standard_stream(path) { "<stdin>".into() } else { path.to_string_lossy() };
        let mut bytes = Vec::new();
        // One byte past the limit is enough to refuse a file, even an endless one.
        let mut read =
            |stream: &mut dyn Read| stream.take(SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes);
        let result = if is_standard_stream(path) {
            read(&mut io::stdin())
        } else {
            File::open(path).and_then(|mut file| read(&mut file))
        };
        result.map_err(|error| match error.kind() {
            io::ErrorKind::IsADirectory => {
                Failure::new(format!("`{name}` is a folder (a directory), not a source file"))
            }
            _ => Failure::new(format!("cannot read `{name}`: {}", cause(&error))),
        })?;
        Self::new(&name, &bytes, laziness)
    }

    pub(crate) fn new(name: &str, bytes: &[u8], laziness: Laziness) -> Outcome<Self> {
        let source = Source::decode(name, bytes)?;
        let named = Language::of_extension(Path::new(name));
        let language =
            match (named.unwrap_or_else(|| Language::of_text(source.text())), laziness.lazy) {
                (Language::Lazy(dialect, _), _) | (Language::Strict(dialect), true) => {
                    Language::Lazy(dialect, laziness.search())
                }
                (Language::Cminor, true) => {
                    return Err(Failure::usage("a Cminor program cannot be lazy"));
                }
                (language, false) => language,
            };
        Ok(Self { source, language })
    }
}
