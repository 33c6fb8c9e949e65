//! Which files hold a module.

use std::path::{Path, PathBuf};

use pcf_frontend::{Loaded, Pair};

#[derive(Clone, Copy)]
pub struct Folders<'a> {
    /// That of the program, which comes first.
    pub own: Option<&'a Path>,
    pub others: &'a [PathBuf],
    /// Gives nothing if there is no such file.
    pub load: &'a dyn Fn(&Path) -> Option<Loaded>,
}

impl Folders<'_> {
    /// The first folder that has the module decides. As in OCaml, a file's first letter may be small.
    pub(crate) fn find(self, module: &str) -> Pair<Loaded> {
        let mut small = module.to_owned();
        small.get_mut(..1).into_iter().for_each(str::make_ascii_lowercase);
        let in_folder = |folder: &Path| {
            let first = |extensions: &[&str]| {
                extensions
                    .iter()
                    .flat_map(|extension| {
                        [&small, module].map(|stem| format!("{stem}.{extension}"))
                    })
                    .find_map(|name| (self.load)(&folder.join(name)))
            };
            Pair { implementation: first(&["ml", "pcf", "lpcf"]), interface: first(&["mli"]) }
        };
        let folders = self.own.into_iter().chain(self.others.iter().map(PathBuf::as_path));
        let found = folders
            .map(in_folder)
            .find(|pair| pair.implementation.is_some() || pair.interface.is_some());
        found.unwrap_or(Pair { implementation: None, interface: None })
    }
}
