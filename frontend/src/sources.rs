//! A program's files: the main one, and those that it may use as modules.

use indexmap::IndexMap;

use crate::limits::PROGRAM_BYTES;
use crate::{Diagnostic, Dialect, Part, Position, Source, Span, syntax};

/// A file that has been read, or the reason why it could not be.
pub type Loaded = Result<Source, Diagnostic>;

/// The files of one module.
#[derive(Clone)]
pub struct Pair<File> {
    pub implementation: Option<File>,
    pub interface: Option<File>,
}

pub struct Sources {
    /// In order of their offsets. The first is the main one.
    files: Vec<Source>,
    /// The places in `files`. The first is the main file's module. An error counts only if the
    /// program turns out to use the module.
    pub(crate) modules: IndexMap<String, Pair<Result<usize, Diagnostic>>>,
    /// In a session, those of the phrases before.
    earlier: Option<&'static Self>,
}

impl From<Source> for Sources {
    fn from(main: Source) -> Self {
        let own = Pair { implementation: Some(Ok(0)), interface: None };
        Self { modules: [(module_name(&main), own)].into(), files: vec![main], earlier: None }
    }
}

/// `Money`, for `bank/money.ml`.
pub(crate) fn module_name(source: &Source) -> String {
    let mut name = source.base_name().split('.').next().unwrap_or_default().to_owned();
    name.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
    name
}

/// Of any file but the main one.
pub(crate) fn dialect_of(source: &Source) -> Dialect {
    if source.name().ends_with("pcf") { Dialect::Standard } else { Dialect::Ocaml }
}

impl Sources {
    /// Asks `find` for every name that might be a module's. Which of them are is known only once
    /// the program's scopes are.
    pub fn gather(
        &mut self,
        dialect: Dialect,
        interface: Option<Loaded>,
        find: &mut dyn FnMut(&str) -> Pair<Loaded>,
    ) {
        self.modules[0].interface = interface.map(|file| self.add(file));
        let mut next = 0;
        while let Some(file) = self.files.get(next) {
            let dialect = if next == 0 { dialect } else { dialect_of(file) };
            for name in syntax::possible_modules(file.text(), dialect) {
                if !self.modules.contains_key(&name) {
                    let Pair { implementation, interface } = find(&name);
                    let [implementation, interface] =
                        [implementation, interface].map(|file| file.map(|file| self.add(file)));
                    self.modules.insert(name, Pair { implementation, interface });
                }
            }
            next += 1;
        }
        let mut is_main = true;
        self.modules.retain(|_, pair| {
            std::mem::take(&mut is_main)
                || pair.implementation.is_some()
                || pair.interface.is_some()
        });
    }

    fn add(&mut self, file: Loaded) -> Result<usize, Diagnostic> {
        let file = file?.after(&self.files[self.files.len() - 1]);
        if file.end() as usize > PROGRAM_BYTES {
            let (name, limit) = (file.name(), PROGRAM_BYTES >> 20);
            return Err(Diagnostic::general(format!(
                "with `{name}` the program is too large: the limit is {limit} MiB in all"
            )));
        }
        self.files.push(file);
        Ok(self.files.len() - 1)
    }

    /// A session's next phrase.
    pub(crate) fn followed_by(&'static self, phrase: Source) -> Self {
        Self { earlier: Some(self), ..phrase.after(&self.files[self.files.len() - 1]).into() }
    }

    /// The replacements must be in order, and in one file.
    pub(crate) fn edited(&self, edits: &[(Span, String)]) -> Self {
        let mut files: Vec<Source> = Vec::new();
        for file in self.files.iter().map(|file| file.edited(edits)) {
            files.push(if let Some(last) = files.last() { file.after(last) } else { file });
        }
        Self { files, modules: self.modules.clone(), earlier: self.earlier }
    }

    pub fn main(&self) -> &Source {
        &self.files[0]
    }

    pub fn files(&self) -> &[Source] {
        &self.files
    }

    pub fn parts(&self) -> Vec<Part> {
        self.files[1..].iter().map(Source::part).collect()
    }

    /// The one that holds the offset.
    pub fn at(&self, offset: u32) -> &Source {
        let mut owner = self;
        while let Some(earlier) = owner.earlier.filter(|_| offset < owner.main().first_offset) {
            owner = earlier;
        }
        &owner.files[owner.files.partition_point(|file| file.first_offset <= offset) - 1]
    }

    pub(crate) fn text_at(&self, span: Span) -> &str {
        self.at(span.start).text_at(span)
    }

    pub(crate) fn position(&self, offset: u32) -> Position {
        self.at(offset).position(offset)
    }
}
