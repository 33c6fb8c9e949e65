//! The machines that `pcf` compiles for.

use std::fmt;
use std::str::FromStr;

use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use target_lexicon::{
    Aarch64Architecture, Architecture, Environment, OperatingSystem, Riscv64Architecture, Triple,
};

use crate::{Error, Options};

/// Executables use no C library, so a triple's `-gnu`, `-musl` or `-msvc` makes no difference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    X86_64,
    Aarch64,
    Riscv64,
    S390x,
    /// On x86-64. Its code is that for Linux, and only the runtime and the file's format differ.
    Windows,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cpu {
    /// What every machine of the architecture has.
    Baseline,
    /// What this machine has.
    Native,
}

impl Target {
    pub const ALL: [Self; 5] =
        [Self::X86_64, Self::Aarch64, Self::Riscv64, Self::S390x, Self::Windows];

    /// This machine, if it is one of the targets.
    pub fn host() -> Option<Self> {
        Self::from_triple(&Triple::host())
    }

    pub fn is_host(self) -> bool {
        Self::host() == Some(self)
    }

    /// The architecture, as Debian's tools and qemu name it.
    pub fn machine(self) -> &'static str {
        ["x86_64", "aarch64", "riscv64", "s390x", "x86_64"][self as usize]
    }

    pub fn triple(self) -> &'static str {
        [
            "x86_64-unknown-linux-gnu",
            "aarch64-unknown-linux-gnu",
            "riscv64gc-unknown-linux-gnu",
            "s390x-unknown-linux-gnu",
            "x86_64-pc-windows-gnu",
        ][self as usize]
    }

    /// The one whose object files this uses.
    pub(crate) fn for_code(self) -> Self {
        if self == Self::Windows { Self::X86_64 } else { self }
    }

    fn from_triple(triple: &Triple) -> Option<Self> {
        let is_linux = triple.operating_system == OperatingSystem::Linux
            && matches!(
                triple.environment,
                Environment::Gnu | Environment::Musl | Environment::Unknown
            );
        match triple.architecture {
            Architecture::X86_64 if triple.operating_system == OperatingSystem::Windows => {
                Some(Self::Windows)
            }
            _ if !is_linux => None,
            Architecture::X86_64 => Some(Self::X86_64),
            Architecture::Aarch64(Aarch64Architecture::Aarch64) => Some(Self::Aarch64),
            Architecture::Riscv64(
                Riscv64Architecture::Riscv64gc | Riscv64Architecture::Riscv64,
            ) => Some(Self::Riscv64),
            Architecture::S390x => Some(Self::S390x),
            _ => None,
        }
    }

    /// Whether Cranelift can keep a register out of its own use, for the heap pointer.
    pub(crate) fn has_pinned_register(self) -> bool {
        matches!(self, Self::X86_64 | Self::Aarch64 | Self::Windows)
    }

    /// How many results fit in registers.
    pub(crate) fn result_registers(self) -> usize {
        if self == Self::Riscv64 { 2 } else { 6 }
    }

    /// How many of those may be floats.
    pub(crate) const FLOAT_RESULTS: usize = 4;
}

impl FromStr for Target {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        if name == "windows" {
            return Ok(Self::Windows);
        }
        let (machine, system) = match name.replacen("x86-64", "x86_64", 1).split_once('-') {
            Some((machine, system)) => (machine.to_owned(), system.to_owned()),
            None => (name.replace('-', "_"), "linux".to_owned()),
        };
        let machine = match machine.as_str() {
            "amd64" | "x64" => "x86_64",
            "arm64" => "aarch64",
            other => other,
        };
        let triple = format!("{machine}-{system}").parse().ok();
        triple.as_ref().and_then(Self::from_triple).ok_or_else(|| {
            format!("the supported targets are {}", Self::ALL.map(Self::triple).join(", "))
        })
    }
}

impl fmt::Display for Target {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.triple())
    }
}

pub(crate) fn instruction_set(options: Options) -> Result<OwnedTargetIsa, Error> {
    let mut flags = settings::builder();
    for (name, value) in [
        ("opt_level", if options.optimise { "speed" } else { "none" }),
        ("enable_verifier", if options.verify { "true" } else { "false" }),
        // The collector walks the chain of frame pointers, and tail calls need them too.
        ("preserve_frame_pointers", "true"),
        ("enable_pinned_reg", if options.target.has_pinned_register() { "true" } else { "false" }),
        // A large frame must touch the guard page, not jump over it.
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
        // A cache line, so that the speed of a function does not depend on the ones before it.
        ("log2_min_function_alignment", "6"),
    ] {
        flags.set(name, value).map_err(Error::generating)?;
    }
    let mut machine =
        isa::lookup_by_name(options.target.for_code().triple()).map_err(Error::generating)?;
    match options.cpu {
        Cpu::Native if options.target.is_host() => {
            cranelift_native::infer_native_flags(&mut machine).map_err(Error::generating)?
        }
        Cpu::Native => {
            return Err(Error::new(format!(
                "`--cpu native` describes this machine, which is not {}",
                options.target
            )));
        }
        Cpu::Baseline if options.target == Target::Riscv64 => {
            machine.enable("has_c").map_err(Error::generating)?
        }
        Cpu::Baseline => {}
    }
    machine.finish(settings::Flags::new(flags)).map_err(Error::generating)
}
