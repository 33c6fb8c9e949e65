//! The signals that stop a program.

use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::{io, mem, ptr, thread};

use pcf_rt::abi::{CLOSED_PIPE_STATUS, STOPPING_SIGNALS};
use signal_hook::iterator::Signals;

/// Whether Ctrl-C only sets a flag.
static IS_INTERRUPTIBLE: AtomicBool = AtomicBool::new(false);
static WAS_CLOSED_PIPE_IGNORED: AtomicBool = AtomicBool::new(false);

/// Rust ignores `SIGPIPE` before it calls `main`, so this looks while the process is being loaded.
#[used]
#[cfg_attr(target_os = "macos", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_os = "macos"), unsafe(link_section = ".init_array"))]
static AT_LOAD: extern "C" fn() = {
    extern "C" fn look() {
        WAS_CLOSED_PIPE_IGNORED.store(is_ignored(libc::SIGPIPE), Ordering::Relaxed);
    }
    look
};

/// When one comes, calls `prepare` on a thread with this much stack, and then ends the process as the
/// signal would have.
pub(crate) fn before_stopping(prepare: fn(), stack: usize) -> io::Result<()> {
    let (sender, receiver) = mpsc::channel::<Signals>();
    let wait = move || {
        let stops =
            |&signal: &i32| signal != libc::SIGINT || !IS_INTERRUPTIBLE.load(Ordering::Relaxed);
        if let Some(signal) = receiver.recv().ok().and_then(|mut all| all.forever().find(stops)) {
            prepare();
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    };
    // The thread comes first, since a signal that is caught and never awaited would be lost.
    thread::Builder::new().stack_size(stack).spawn(wait)?;
    let signals = STOPPING_SIGNALS.into_iter().filter(|&signal| !is_ignored(signal));
    sender.send(Signals::new(signals)?).map_err(io::Error::other)
}

/// From now on, Ctrl-C only sets this flag.
pub(crate) fn interruptions() -> io::Result<Arc<AtomicBool>> {
    IS_INTERRUPTIBLE.store(true, Ordering::Relaxed);
    let flag = Arc::default();
    signal_hook::flag::register(libc::SIGINT, Arc::clone(&flag)).map(|_| flag)
}

/// Whether the process was started with `SIGPIPE` ignored.
pub(crate) fn was_closed_pipe_ignored() -> bool {
    WAS_CLOSED_PIPE_IGNORED.load(Ordering::Relaxed)
}

pub(crate) fn stop_by_closed_pipe() -> ! {
    set_action(libc::SIGPIPE, libc::SIG_DFL);
    let _ = signal_hook::low_level::raise(libc::SIGPIPE);
    // The first process of a container cannot be signalled so.
    super::exit_at_once(CLOSED_PIPE_STATUS.into())
}

/// From now on, a write past the limit on a file's size only fails.
pub(crate) fn survive_large_files() {
    set_action(libc::SIGXFSZ, libc::SIG_IGN);
}

/// Rust would give a new program the default action for `SIGPIPE`.
pub(super) fn pass_on(command: &mut Command) {
    let restore = || {
        if was_closed_pipe_ignored() {
            set_action(libc::SIGPIPE, libc::SIG_IGN);
        }
        Ok(())
    };
    // SAFETY: that takes no lock, and allocates nothing.
    unsafe { command.pre_exec(restore) };
}

/// The action must be the default or to ignore.
fn set_action(signal: i32, action: libc::sighandler_t) {
    // SAFETY: neither action runs any code.
    unsafe { libc::signal(signal, action) };
}

/// As under `nohup`, or in the background of a script.
fn is_ignored(signal: i32) -> bool {
    // SAFETY: zero is a valid `sigaction`, and with no new action the call only reads the old one.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
