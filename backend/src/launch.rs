//! Starting an executable: under qemu-user if it is for another machine, or Wine if for Windows.

use std::ffi::{OsStr, OsString};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use pcf_rt::abi::NAME_SETTING;

use crate::{Error, Executable, Target, find_program, tools};

pub struct Launcher {
    way: Way,
    /// Keeps Wine's server running. It ends when its input is closed.
    keeper: Option<Child>,
}

enum Way {
    Direct,
    Qemu(PathBuf),
    Wine(PathBuf),
}

impl Launcher {
    pub fn find(target: Target) -> Result<Self, Error> {
        let emulator = |names: [&str; 2], packages: &str| {
            names.into_iter().find_map(find_program).ok_or_else(|| {
                Error::new(format!("running a program for {target} needs `{}`", names[0]))
                    .help(format!("install it with `apt install {packages}`"))
            })
        };
        let qemu = format!("qemu-{}", target.machine());
        let way = match target {
            _ if target.is_host() => Way::Direct,
            _ if !cfg!(target_os = "linux") => {
                return Err(Error::new(format!("this system cannot run a program for {target}"))
                    .help("use `pcf eval`, or `pcf build` and take the result to such a machine"));
            }
            Target::Windows => Way::Wine(emulator(["wine", "wine64"], "wine wine64")?),
            _ => Way::Qemu(emulator([&qemu, &format!("{qemu}-static")], "qemu-user")?),
        };
        Ok(Self { way, keeper: None })
    }

    /// Wine's first program starts its server and its services, which would chatter on that
    /// program's streams and hold them open. So the first is a shell of ours.
    pub fn start(target: Target) -> Result<Self, Error> {
        let mut launcher = Self::find(target)?;
        if let Way::Wine(path) = &launcher.way {
            let failed = |cause: std::io::Error| {
                Error::new(format!("Wine did not start: {cause}")).help("run `wineboot` to see why")
            };
            let mut shell = wine(path);
            shell.args(["cmd", "/d"]).stdin(Stdio::piped()).stdout(Stdio::piped());
            let keeper =
                launcher.keeper.insert(shell.stderr(Stdio::null()).spawn().map_err(failed)?);
            let mut greeting = keeper.stdout.iter_mut();
            greeting.try_for_each(|text| text.read_exact(&mut [0])).map_err(failed)?;
        }
        Ok(launcher)
    }

    pub fn is_direct(&self) -> bool {
        matches!(self.way, Way::Direct)
    }

    /// The program gets `name` as its first argument.
    pub fn command(
        &self,
        executable: &Executable,
        name: &OsStr,
        arguments: &[OsString],
    ) -> Command {
        let mut command = match &self.way {
            Way::Direct => Command::new(executable.path()),
            Way::Qemu(path) => Command::new(path),
            Way::Wine(path) => wine(path),
        };
        match self.way {
            #[cfg(unix)]
            Way::Direct => std::os::unix::process::CommandExt::arg0(&mut command, name),
            #[cfg(not(unix))]
            Way::Direct => command.env(NAME_SETTING, name),
            Way::Qemu(_) => command.arg("-0").arg(name).arg(executable.path()),
            Way::Wine(_) => command.env(NAME_SETTING, name).arg(executable.path()),
        };
        command.args(arguments);
        command
    }
}

/// Wine's loader at `path`, set up as `pcf` runs it.
pub fn wine(path: &Path) -> Command {
    let mut command = Command::new(path);
    command.env("WINEDEBUG", tools::setting("WINEDEBUG").unwrap_or("-all".into()));
    // Wine reads arguments and files' names in the locale's encoding, and the program wants UTF-8.
    command.env("LC_ALL", "C.UTF-8");
    #[cfg(target_os = "linux")]
    fix_addresses(&mut command);
    command
}

/// Debian's Wine has no preloader to reserve the addresses that Windows fixes. When Linux happens to
/// put the heap on one, Wine exits with status 1 before the program starts.
#[cfg(target_os = "linux")]
fn fix_addresses(command: &mut Command) {
    const QUERY: libc::c_ulong = 0xFFFF_FFFF;
    // SAFETY: between the fork and the exec there are only two system calls, which take no pointers.
    unsafe {
        std::os::unix::process::CommandExt::pre_exec(command, || {
            // A container may refuse, and Wine then still starts nearly always.
            libc::personality((libc::personality(QUERY) | libc::ADDR_NO_RANDOMIZE) as _);
            Ok(())
        });
    }
}
