//! The open files, whose text overrides what is on the disk.

use std::path::{Path, PathBuf};

use pcf_driver::{Folders, Input, Reading};
use pcf_frontend::{Diagnostic, Loaded, Source};
use serde_json::Value;

use crate::places::{name_of, uri_of};

struct Document {
    uri: String,
    /// A path, unless it has never been saved.
    name: String,
    version: Value,
    text: String,
    /// Whether the editor's diagnostics for it may be out of date.
    is_stale: bool,
}

pub(crate) struct Documents<'a> {
    /// The last to change is last.
    open: Vec<Document>,
    folders: &'a [PathBuf],
    load: &'a dyn Fn(&Path) -> Option<Loaded>,
}

impl<'a> Documents<'a> {
    pub(crate) fn new(folders: &'a [PathBuf], load: &'a dyn Fn(&Path) -> Option<Loaded>) -> Self {
        Self { open: Vec::new(), folders, load }
    }

    pub(crate) fn set(&mut self, uri: &str, version: &Value, text: &str) {
        self.close(uri);
        let (uri, name, version, text) =
            (uri.to_owned(), name_of(uri), version.clone(), text.to_owned());
        self.open.push(Document { uri, name, version, text, is_stale: true });
    }

    pub(crate) fn close(&mut self, uri: &str) {
        self.open.retain(|document| document.uri != uri);
        self.touch_all();
    }

    /// Any file may be a module of any other.
    pub(crate) fn touch_all(&mut self) {
        self.open.iter_mut().for_each(|document| document.is_stale = true);
    }

    /// Its URI and version.
    pub(crate) fn next_stale(&mut self) -> Option<(String, Value)> {
        let document = self.open.iter_mut().rfind(|document| document.is_stale)?;
        document.is_stale = false;
        Some((document.uri.clone(), document.version.clone()))
    }

    fn named(&self, path: &Path) -> Option<&Document> {
        self.open.iter().find(|document| Path::new(&document.name) == path)
    }

    /// The editor's own spelling, if it has one.
    pub(crate) fn uri(&self, file: &Source) -> String {
        self.named(file.name().as_ref())
            .map_or_else(|| uri_of(file.name()), |open| open.uri.clone())
    }

    fn file(&self, path: &Path) -> Option<Loaded> {
        let open = self.named(path).map(|open| Source::decode(&open.name, open.text.as_bytes()));
        open.or_else(|| (self.load)(path))
    }

    pub(crate) fn source(&self, uri: &str) -> Option<Loaded> {
        self.file(name_of(uri).as_ref())
    }

    /// The program that a file is the main one of. An interface is read with its implementation.
    pub(crate) fn program(&self, uri: &str) -> Option<Result<Input, Diagnostic>> {
        let mut path = PathBuf::from(name_of(uri));
        if is_interface(uri) {
            path.set_extension("ml");
        }
        Some(self.file(&path)?.and_then(|source| self.starting_from(source.name(), source.text())))
    }

    pub(crate) fn starting_from(&self, name: &str, text: &str) -> Result<Input, Diagnostic> {
        let input = Input::new(name, text.as_bytes(), Reading::default());
        let (mut input, path) =
            (input.map_err(|error| Diagnostic::general(error.plain_text()))?, Path::new(name));
        let own = path.parent().filter(|_| path.is_absolute());
        input.gather(path, Folders { own, others: self.folders, load: &|path| self.file(path) });
        Ok(input)
    }
}

pub(crate) fn is_interface(uri: &str) -> bool {
    uri.ends_with(".mli")
}
