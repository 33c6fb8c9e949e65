//! The phrases that start with `#`.

use std::path::Path;

use pcf_backend::{Cpu, Listing, Options, Target};
use pcf_frontend::world::{Stop, World};
use pcf_frontend::{Diagnostic, Printout};

use super::Session;
use crate::{Error, Folders, Language, Stage};

const NAMES: [&str; 5] = ["#emit", "#help", "#quit", "#show", "#use"];

const HELP: &str = "\
End a definition or an expression with `;;`. Ctrl-C stops one that is running.
  #use \"FILE\"   Run a file, and keep its definitions
  #show NAME    Print what a value, type, constructor or module is
  #emit STAGE   Print the definitions and the latest expression at a stage, such as cps or asm
  #quit         Leave, as Ctrl-D does
";

/// If the text starts with a directive, which ends at `;;` or with its line.
pub(super) fn length(text: &str) -> Option<usize> {
    let start = text.len() - text.trim_start().len();
    let line = text[start..].split_inclusive(['\n', '\r']).next()?;
    let is_directive =
        line.strip_prefix('#')?.starts_with(|first: char| first.is_ascii_lowercase());
    let after_name = line.match_indices('"').nth(1).map_or(0, |(quote, _)| quote);
    is_directive.then(|| {
        start + line[after_name..].find(";;").map_or(line.len(), |end| after_name + end + 2)
    })
}

pub(super) fn complete(word: &str) -> Vec<String> {
    NAMES.into_iter().filter(|name| name.starts_with(word)).map(str::to_owned).collect()
}

impl Session<'_> {
    pub(super) fn obey(&mut self, directive: &str, world: &mut World) -> Result<(), Stop> {
        let directive = directive.trim().trim_end_matches(";;");
        let (name, argument) =
            directive.split_at(directive.find([' ', '\t', '"']).unwrap_or(directive.len()));
        let (argument, folders) = (argument.trim(), self.host.folders);
        let unquoted =
            argument.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(argument);
        match name {
            "#quit" => self.end(world).and(Err(Stop::Exit(0))),
            "#help" => world.write(HELP.as_bytes()),
            "#use" | "#show" | "#emit" if argument.is_empty() => self.refuse(
                Diagnostic::general(format!("`{name}` needs an argument"))
                    .help("`#help` says which"),
            ),
            "#use" => self.use_file(Path::new(unquoted), world),
            "#show" => match &self.checker.show(argument, &mut |module| folders.find(module))[..] {
                [] => self.refuse(Diagnostic::general(format!("unknown name `{argument}`"))),
                lines => world.write((lines.join("\n") + "\n").as_bytes()),
            },
            "#emit" => match self.emit(unquoted) {
                Ok(printout) => world.write(printout.text.as_bytes()),
                Err(error) => self.refuse(error),
            },
            _ => {
                let error = Diagnostic::general(format!("unknown directive `{name}`"));
                self.refuse(error.help(format!("the directives are {}", NAMES.join(", "))))
            }
        }
    }

    fn use_file(&mut self, path: &Path, world: &mut World) -> Result<(), Stop> {
        let folders = Folders { own: path.parent(), ..self.host.folders };
        let missing = || Err(Diagnostic::general(format!("there is no file `{}`", path.display())));
        let dialect = match (Language::of_extension(path), self.language) {
            (Some(Language::Strict(dialect)), Language::Strict(_)) => dialect,
            (Some(Language::Lazy(..)), Language::Strict(_)) => {
                let error =
                    Diagnostic::general("a lazy program cannot be used in a strict session");
                return self.refuse(error.help("start `pcf repl --lazy`"));
            }
            _ => self.reader.dialect,
        };
        match (folders.load)(path).unwrap_or_else(missing) {
            Ok(source) => self.run(source, dialect, folders, world),
            Err(error) => self.refuse(error),
        }
    }

    fn emit(&self, name: &str) -> Result<Printout, Error> {
        let target = Target::host().unwrap_or(Target::X86_64);
        let options = Options {
            target,
            cpu: Cpu::Baseline,
            optimise: false,
            debug_info: false,
            verify: false,
            has_c: false,
        };
        match (name, Stage::PRINTED.into_iter().find(|stage| stage.name() == name)) {
            (_, Some(stage)) => self.compile(|mut pipeline| Ok(pipeline.until(stage)?.print())),
            ("clif", _) => self.compile(|mut pipeline| pipeline.listing(options, Listing::Clif)),
            ("asm", _) => self.compile(|mut pipeline| pipeline.listing(options, Listing::Assembly)),
            _ => {
                let stages = format!(
                    "the stages are {}, clif and asm",
                    Stage::PRINTED.map(Stage::name).join(", ")
                );
                Err(Diagnostic::general(format!("unknown stage `{name}`")).help(stages).into())
            }
        }
    }
}
