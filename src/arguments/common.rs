//! The options that several commands take.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Args, ValueEnum, ValueHint};
use pcf_backend::Target;
use pcf_compare::Family;
use pcf_driver::{Proving, Reading, Settings};
use pcf_frontend::Dialect;
use pcf_frontend::flat::{Search, Strategy};

#[derive(Args)]
pub(crate) struct File {
    /// A source file (.pcf, .ml, .lpcf or .fd4), a Cminor file (.cm), or - for standard input
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath, required_unless_present = "text")]
    path: Option<PathBuf>,
    /// The program's text, in place of a file
    #[arg(short = 'e', value_name = "TEXT", conflicts_with = "path", allow_hyphen_values = true)]
    pub(crate) text: Option<OsString>,
    #[command(flatten)]
    pub(crate) language: LanguageChoice,
    #[command(flatten)]
    pub(crate) modules: ModuleFolders,
}

impl File {
    /// A text is in no folder, as standard input is.
    pub(crate) fn path(&self) -> &Path {
        self.path.as_deref().unwrap_or(Path::new("-"))
    }
}

#[derive(Args)]
pub(crate) struct ModuleFolders {
    /// Also look for modules in this folder, after that of the program
    #[arg(short = 'I', value_name = "FOLDER", value_hint = ValueHint::DirPath)]
    pub(crate) folders: Vec<PathBuf>,
}

#[derive(Args)]
pub(crate) struct ProgramArguments {
    /// Passed on to the program, in `Sys.argv`
    #[arg(last = true, value_name = "ARGUMENT")]
    pub(crate) arguments: Vec<OsString>,
}

#[derive(Args, Clone, Copy)]
pub(crate) struct LanguageChoice {
    /// Read the program as a .pcf file or as a .ml file, whatever its name
    #[arg(long, value_enum)]
    pub(crate) dialect: Option<DialectChoice>,
    /// Evaluate by need, with choice and logic variables, as for a .lpcf file
    #[arg(long)]
    pub(crate) lazy: bool,
    /// Stop after this many results
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(1..))]
    first: Option<i64>,
    /// The order in which to look for results [default: depth-first]
    #[arg(long, value_enum, value_name = "ORDER")]
    search: Option<Order>,
}

#[derive(ValueEnum, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DialectChoice {
    Pcf,
    Ocaml,
}

#[derive(ValueEnum, Clone, Copy, PartialEq, Eq)]
enum Order {
    /// Each choice's left side, to its end, and then its right
    #[value(aliases = ["depth", "dfs"])]
    DepthFirst,
    /// Finds every result, even beside an endless branch of choices
    Fair,
}

impl LanguageChoice {
    pub(crate) fn reading(self) -> Reading {
        let dialect = self.dialect.map(|choice| {
            if choice == DialectChoice::Ocaml { Dialect::Ocaml } else { Dialect::Standard }
        });
        Reading { dialect, is_lazy: self.lazy, search: self.search() }
    }

    pub(crate) fn search(self) -> Search {
        let is_fair = self.search == Some(Order::Fair);
        Search {
            first: self.first,
            strategy: if is_fair { Strategy::Fair } else { Strategy::DepthFirst },
        }
    }

    /// A flag that was given, and that means nothing for a strict program.
    pub(crate) fn search_flag(self) -> Option<&'static str> {
        self.first.map(|_| "--first").or(self.search.map(|_| "--search"))
    }
}

#[derive(Args, Clone, Copy)]
pub(crate) struct TargetChoice {
    /// The machine to compile for, such as windows, aarch64 or s390x-unknown-linux-gnu [default: this one]
    #[arg(long, value_name = "TRIPLE")]
    target: Option<Target>,
}

impl TargetChoice {
    pub(crate) fn get(self) -> Target {
        self.target.or(Target::host()).unwrap_or(Target::X86_64)
    }
}

#[derive(Args)]
pub(crate) struct Passes {
    /// -O0 turns the optimiser off; any other level leaves it on
    #[arg(short = 'O', value_name = "LEVEL", default_value_t = 2, hide_default_value = true)]
    #[arg(value_parser = clap::value_parser!(u8).range(..=3))]
    level: u8,
    /// Leave out these optimisations
    #[arg(long, value_name = "PASS", value_delimiter = ',')]
    #[arg(value_parser = optimisation())]
    without: Vec<String>,
    /// Show each pass's time and the size of its result
    #[arg(long)]
    pub(crate) timings: bool,
    /// Check the program after every pass, and not only as Core and Cminor
    #[arg(long)]
    pub(super) verify: bool,
}

impl Passes {
    pub(crate) fn settings(&self) -> Settings<'_> {
        Settings {
            optimise: self.level > 0,
            without: &self.without,
            verify: self.verify,
            proving: Proving::No,
        }
    }
}

#[derive(ValueEnum, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Text,
    Json,
}

#[derive(ValueEnum, Clone, Copy)]
pub(crate) enum FamilyChoice {
    /// Small programs over the whole language
    General,
    /// Functions with hundreds of live values, references and results
    Wide,
    /// Large arrays that are made and dropped near a cap on the heap
    Heap,
    /// Operations on files and on the standard streams
    Channels,
}

impl From<FamilyChoice> for Family {
    fn from(choice: FamilyChoice) -> Self {
        match choice {
            FamilyChoice::General => Self::General,
            FamilyChoice::Wide => Self::Wide,
            FamilyChoice::Heap => Self::Heap,
            FamilyChoice::Channels => Self::Channels,
        }
    }
}

pub(super) fn optimisation() -> PossibleValuesParser {
    let current = pcf_driver::optimisations().into_iter().map(PossibleValue::new);
    let retired = pcf_driver::RETIRED.iter().map(|&name| PossibleValue::new(name).hide(true));
    current.chain(retired).into()
}
