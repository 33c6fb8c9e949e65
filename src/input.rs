//! Reading a program, and telling which language it is in.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use pcf_frontend::limits::SOURCE_BYTES;
use pcf_frontend::{Dialect, Source};

use crate::failure::{Failure, Outcome, cause};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Language {
    Source(Dialect),
    Cminor,
}

impl Language {
    pub(crate) fn of_extension(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "pcf" => Some(Self::Source(Dialect::Standard)),
            "fd4" => Some(Self::Source(Dialect::Course)),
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
            Self::Source(Dialect::Standard)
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
    pub(crate) fn read(path: &Path) -> Outcome<Self> {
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
        Self::new(&name, &bytes)
    }

    pub(crate) fn new(name: &str, bytes: &[u8]) -> Outcome<Self> {
        // Run strictly, such a program would mean something else.
        if Path::new(name)
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("lpcf"))
        {
            return Err(Failure::new(format!(
                "`{name}` is a lazy program, and this version compiles only strict ones"
            )));
        }
        let source = Source::decode(name, bytes)?;
        Ok(Self {
            language: Language::of_extension(Path::new(name))
                .unwrap_or_else(|| Language::of_text(source.text())),
            source,
        })
    }
}
