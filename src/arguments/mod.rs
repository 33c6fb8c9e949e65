//! The command line: each command, and its own options.

mod common;
mod forms;
mod reading;

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};
use pcf_backend::{CInputs, Cpu, Options};
use pcf_driver::Proving;

pub(crate) use self::common::{DialectChoice, File, Format, LanguageChoice, Passes};
use self::common::{FamilyChoice, ModuleFolders, ProgramArguments, TargetChoice, optimisation};
pub(crate) use self::forms::{Emit, StageChoice};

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
    /// Generate only this family of programs [default: each seed chooses]
    #[arg(long, value_enum, requires = "random", conflicts_with_all = ["paths", "lazy"])]
    pub(crate) family: Option<FamilyChoice>,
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
    /// Write only this family of programs [default: each seed chooses]
    #[arg(long, value_enum, conflicts_with = "lazy")]
    pub(crate) family: Option<FamilyChoice>,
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
