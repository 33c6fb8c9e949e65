//! The command line.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PathBufValueParser, PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum, ValueHint};
use pcf_backend::{CInputs, Cpu, Options, Target};
use pcf_driver::{Language, Proving, Reading, Settings, Stage};
use pcf_frontend::Dialect;
use pcf_frontend::flat::{Search, Strategy};

/// A native compiler for PCF, grown to the core of ML
#[derive(Parser)]
#[command(
    name = "pcf",
    version,
    after_help = "`pcf FILE` and `pcf -e TEXT` are short for `pcf run`."
)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
}

impl Arguments {
    /// `--` starts the program's arguments, unless no file comes before it: then it starts the
    /// files.
    pub(crate) fn read() -> Self {
        let words = with_implied_run(std::env::args_os().collect());
        Self::try_parse_from(&words).unwrap_or_else(|error| {
            let late_files = |command: clap::Command| {
                command.mut_args(|argument| match argument.is_last_set() {
                    true => argument.last(false).long("argument"),
                    false => argument,
                })
            };
            let matches = (error.kind() == ErrorKind::MissingRequiredArgument).then(|| {
                Self::command().mut_subcommands(late_files).try_get_matches_from(&words).ok()
            });
            matches
                .flatten()
                .and_then(|matches| Self::from_arg_matches(&matches).ok())
                .unwrap_or_else(|| error.exit())
        })
    }
}

/// A misspelt command is not taken for a file.
fn with_implied_run(mut words: Vec<OsString>) -> Vec<OsString> {
    let is_program = |word: &OsString| {
        let path = Path::new(word);
        word == "-e" || word == "-" || Language::of_extension(path).is_some() || path.is_file()
    };
    let Some(first) = words.get(1) else { return words };
    let is_named =
        |word: &OsString| word == "help" || word.to_str().is_some_and(Command::has_subcommand);
    let has_program = match first.as_encoded_bytes() {
        b"-h" | b"--help" | b"-V" | b"--version" => false,
        [b'-', ..] => words[1..].iter().take_while(|word| !is_named(word)).any(is_program),
        _ => !is_named(first) && is_program(first),
    };
    if has_program {
        words.insert(1, "run".into());
    }
    words
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Compile a program to native code and run it
    Run {
        #[command(flatten)]
        compile: Run,
        #[command(flatten)]
        program: ProgramArguments,
    },
    /// Write an executable, or print an intermediate form
    Build(Build),
    /// Interpret a program
    Eval(Eval),
    /// Run every stage and native code on the same input, and name the first that differs
    Compare(Compare),
    /// Show that the Cminor does what the program means, on every input
    Prove(Prove),
    /// Report errors and warnings, and print each top-level name's type
    Check(Check),
    /// Try definitions and expressions, one at a time
    Repl {
        #[command(flatten)]
        language: LanguageChoice,
        #[command(flatten)]
        modules: ModuleFolders,
    },
    /// Serve an editor, through the Language Server Protocol on the standard streams
    Lsp {
        #[command(flatten)]
        modules: ModuleFolders,
        /// Some editors insist on passing this.
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Write the random programs that `compare --random` would try, with their input
    Generate(Generate),
    /// List the targets, and what each still needs
    Targets,
    /// Write the runtime as a static library, to link with the output of `build --emit obj`
    Runtime {
        #[command(flatten)]
        target: TargetChoice,
        /// Where to write it
        #[arg(short, long, value_name = "OUT", default_value = "libpcf_runtime.a")]
        output: PathBuf,
    },
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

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
pub(crate) struct Check {
    #[command(flatten)]
    pub(crate) first: File,
    /// More programs, each checked by itself
    #[arg(value_name = "MORE", value_hint = ValueHint::FilePath)]
    pub(crate) others: Vec<PathBuf>,
    /// How to print the results
    #[arg(long, value_enum, default_value = "text")]
    pub(crate) format: Format,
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
    verify: bool,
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

#[derive(Args)]
pub(crate) struct Run {
    #[command(flatten)]
    pub(crate) file: File,
    /// C files (.c), objects (.o) and libraries (.a or .so) that define the program's externals
    #[arg(value_name = "C_FILE", value_parser = PathBufValueParser::new().try_map(c_file))]
    c_files: Vec<PathBuf>,
    /// Link with this C library
    #[arg(short = 'l', value_name = "LIBRARY")]
    libraries: Vec<OsString>,
    /// Also look for C libraries in this folder
    #[arg(short = 'L', value_name = "FOLDER", value_hint = ValueHint::DirPath)]
    library_folders: Vec<PathBuf>,
    #[command(flatten)]
    target: TargetChoice,
    #[command(flatten)]
    pub(crate) passes: Passes,
    /// Which instructions to use: those that every machine of the target has, or this machine's
    #[arg(long, value_enum, default_value = "baseline")]
    cpu: CpuChoice,
    /// Add line tables for debuggers and profilers
    #[arg(short = 'g')]
    debug_info: bool,
    /// Use only the steps of the compilation that the prover accepts
    #[arg(long)]
    prove: bool,
}

#[derive(Args)]
pub(crate) struct Prove {
    /// Source files (.pcf, .ml, .lpcf or .fd4), or - for standard input
    #[arg(value_name = "FILE", required = true, value_hint = ValueHint::FilePath)]
    pub(crate) files: Vec<PathBuf>,
    #[command(flatten)]
    pub(crate) language: LanguageChoice,
    #[command(flatten)]
    pub(crate) modules: ModuleFolders,
    #[command(flatten)]
    pub(crate) passes: Passes,
    /// Put this Cminor in place of the last step's result
    #[arg(long, value_name = "OTHER.cm", value_hint = ValueHint::FilePath)]
    pub(crate) against: Option<PathBuf>,
    /// Print the relation and the obligations for each function
    #[arg(long)]
    pub(crate) explain: bool,
    /// How to print the results
    #[arg(long, value_enum, default_value = "text")]
    pub(crate) format: Format,
}

impl Run {
    pub(crate) fn proving(&self) -> Proving {
        if self.prove { Proving::Yes } else { Proving::No }
    }

    pub(crate) fn backend(&self) -> Options {
        let cpu = if self.cpu == CpuChoice::Native { Cpu::Native } else { Cpu::Baseline };
        Options {
            target: self.target.get(),
            cpu,
            optimise: self.passes.settings().optimise,
            debug_info: self.debug_info,
            verify: self.passes.verify,
            has_c: !self.c_inputs().is_empty(),
        }
    }

    pub(crate) fn c_inputs(&self) -> CInputs<'_> {
        CInputs {
            files: &self.c_files,
            libraries: &self.libraries,
            library_folders: &self.library_folders,
            header_folders: &self.file.modules.folders,
        }
    }
}

#[derive(ValueEnum, Clone, Copy, PartialEq, Eq)]
enum CpuChoice {
    Baseline,
    Native,
}

#[derive(Args)]
pub(crate) struct Build {
    #[command(flatten)]
    pub(crate) compile: Run,
    /// Where to write [default: FILE's name without its extension, or standard output for text]
    #[arg(short, long, value_name = "OUT")]
    pub(crate) output: Option<PathBuf>,
    /// Write this form instead of an executable
    #[arg(long, value_name = "FORM")]
    pub(crate) emit: Option<Emit>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Emit {
    Stage(Stage),
    Passes,
    Clif,
    Assembly,
    Object,
}

impl ValueEnum for Emit {
    fn value_variants<'a>() -> &'a [Self] {
        use Stage::*;
        &[
            Self::Stage(Flat),
            Self::Stage(Core),
            Self::Stage(Specialised),
            Self::Stage(Cps),
            Self::Stage(Closed),
            Self::Stage(Hoisted),
            Self::Stage(Cminor),
            Self::Passes,
            Self::Clif,
            Self::Assembly,
            Self::Object,
        ]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let (name, help) = match self {
            Self::Stage(stage) => return StageChoice(*stage).to_possible_value(),
            Self::Passes => ("passes", "The program after every pass that changes it"),
            Self::Clif => ("clif", "Cranelift's IR"),
            Self::Assembly => ("asm", "The machine code, as Cranelift lists it"),
            Self::Object => ("obj", "An object file"),
        };
        Some(PossibleValue::new(name).help(help))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct StageChoice(pub(crate) Stage);

impl ValueEnum for StageChoice {
    fn value_variants<'a>() -> &'a [Self] {
        use Stage::*;
        &[
            Self(Flat),
            Self(Natural),
            Self(Core),
            Self(Specialised),
            Self(Cps),
            Self(Closed),
            Self(Hoisted),
            Self(Cminor),
        ]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let help = match self.0 {
            Stage::Flat => "A lazy program, with closed functions and only variables as arguments",
            Stage::Natural => {
                "The same, run by its natural semantics and not by the small-step machine"
            }
            Stage::Core => {
                "Typed and polymorphic; for a lazy program, with thunks and search made explicit"
            }
            Stage::Specialised => "Core with a copy of each definition for each of its types",
            Stage::Cps => "Continuation-passing style",
            Stage::Closed => "CPS whose functions have no free variables",
            Stage::Hoisted => "CPS whose functions are all at the top level",
            Stage::Cminor => "Words, pointers and explicit allocation",
        };
        let alias = (self.0 == Stage::Specialised).then_some("specialized");
        Some(PossibleValue::new(self.0.name()).aliases(alias).help(help))
    }
}

#[derive(Args)]
pub(crate) struct Eval {
    #[command(flatten)]
    pub(crate) file: File,
    /// The form to interpret [default: the one that defines the language: core, or flat if lazy]
    #[arg(long)]
    pub(crate) stage: Option<StageChoice>,
    /// Show each step of a lazy program on standard error: its rule, control and stack
    #[arg(long)]
    pub(crate) trace: bool,
    #[command(flatten)]
    pub(crate) program: ProgramArguments,
    #[command(flatten)]
    pub(crate) passes: Passes,
}

#[derive(Args)]
pub(crate) struct Compare {
    /// Programs, or folders of them. Input comes from NAME.in beside each, or from standard input
    #[arg(value_name = "FILE", required_unless_present = "random")]
    pub(crate) paths: Vec<PathBuf>,
    /// Compare this many generated programs instead, and shrink the first that fails
    #[arg(long, value_name = "N", conflicts_with = "paths")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pub(crate) random: Option<u32>,
    /// The seed of the first generated program [default: a random one]
    #[arg(long, value_name = "S", requires = "random", conflicts_with = "paths")]
    pub(crate) seed: Option<u64>,
    #[command(flatten)]
    pub(crate) target: TargetChoice,
    /// How long each run may take before it is inconclusive [default: 20, or 2 with --random]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Also run natively without these optimisations [default: none, or some with --random]
    #[arg(long, value_name = "PASS", value_delimiter = ',')]
    #[arg(value_parser = optimisation())]
    pub(crate) without: Vec<String>,
    /// Exit with status 5 if a program is inconclusive
    #[arg(long)]
    pub(crate) strict: bool,
    /// How to print the results
    #[arg(long, value_enum, default_value = "text")]
    pub(crate) format: Format,
    #[command(flatten)]
    pub(crate) program: ProgramArguments,
    #[command(flatten)]
    pub(crate) language: LanguageChoice,
    #[command(flatten)]
    pub(crate) modules: ModuleFolders,
}

impl Compare {
    pub(crate) fn timeout(&self) -> Duration {
        self.timeout.unwrap_or(Duration::from_secs(if self.random.is_some() { 2 } else { 20 }))
    }
}

#[derive(Args)]
pub(crate) struct Generate {
    /// Where to write random-SEED.pcf and random-SEED.in
    #[arg(value_hint = ValueHint::DirPath)]
    pub(crate) folder: PathBuf,
    /// How many programs to write
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub(crate) count: u64,
    /// The seed of the first
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub(crate) seed: u64,
    /// Keep to the programs that mean the same in OCaml
    #[arg(long)]
    pub(crate) ocaml: bool,
    /// Write lazy programs, random-SEED.lpcf, with choice and free variables
    #[arg(long, conflicts_with = "ocaml")]
    pub(crate) lazy: bool,
    /// With ocaml, write .ml files, which need OCaml's order of evaluation and its integers
    #[arg(long, value_enum, conflicts_with_all = ["ocaml", "lazy"])]
    pub(crate) dialect: Option<DialectChoice>,
}

#[derive(ValueEnum, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Text,
    Json,
}

fn c_file(path: PathBuf) -> Result<PathBuf, &'static str> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    if name.contains(".so.") || [".c", ".o", ".a", ".so"].iter().any(|end| name.ends_with(end)) {
        return Ok(path);
    }
    Err("only C files can follow the program, whose other modules pcf finds by itself; \
        the program's arguments go after `--`")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    const YEAR: f64 = 365.0 * 24.0 * 3600.0;
    let seconds =
        text.strip_suffix('s').unwrap_or(text).parse::<f64>().ok().filter(|&seconds| seconds > 0.0);
    seconds
        .map(|seconds| Duration::from_secs_f64(seconds.min(YEAR)))
        .ok_or("expected a positive number of seconds")
}

fn optimisation() -> PossibleValuesParser {
    let current = pcf_driver::optimisations().into_iter().map(PossibleValue::new);
    let retired = pcf_driver::RETIRED.iter().map(|&name| PossibleValue::new(name).hide(true));
    current.chain(retired).into()
}
