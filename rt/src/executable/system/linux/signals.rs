//! The system calls for signals.

use super::call;
use crate::abi::{GRACE_SECONDS, STOPPING_SIGNALS};
use crate::executable::interrupt;
use crate::executable::machine::{NUMBERS, signal_restorer};

const DEFAULT: usize = 0;
const IGNORE: usize = 1;

#[derive(Clone, Copy)]
pub(super) enum Signal {
    IllegalInstruction = 4,
    BusError = 7,
    ArithmeticError = 8,
    SegmentationFault = 11,
    BrokenPipe = 13,
    Alarm = 14,
    FileTooLarge = 25,
}

/// The start of a `siginfo_t`.
#[repr(C)]
pub(super) struct Cause {
    signal: i32,
    _error: i32,
    /// It is positive unless a process has sent the signal.
    code: i32,
    /// For a fault.
    pub(super) address: usize,
}

impl Cause {
    /// Whether the address is mapped, but not for this use.
    pub(super) fn is_forbidden_access(&self) -> bool {
        const SEGV_ACCERR: i32 = 2;
        (self.signal, self.code) == (Signal::SegmentationFault as i32, SEGV_ACCERR)
    }
}

/// On every target, the kernel's `struct sigaction` is the handler, the flags, perhaps a restorer,
/// and a mask of one word.
type Action = [usize; 4];

pub(super) fn ignore(signal: Signal) {
    set_action(signal as usize, IGNORE);
}

/// Runs `handler` when an instruction faults. This and every other handler runs on `stack`.
pub(super) fn catch_faults(stack: &'static mut [u8], handler: extern "C" fn(i32, &Cause) -> !) {
    let description = [stack.as_mut_ptr() as usize, 0, stack.len()];
    // SAFETY: `description` is a `stack_t` for memory that nothing else can use.
    let _ = unsafe { call(NUMBERS.sigaltstack, [description.as_ptr() as usize]) };
    for signal in [
        Signal::SegmentationFault,
        Signal::BusError,
        Signal::IllegalInstruction,
        Signal::ArithmeticError,
    ] {
        set_action(signal as usize, handler as usize);
    }
}

/// A signal that the program was started to ignore, as by `nohup`, stays ignored. One that C
/// handles already stays C's.
pub(super) fn catch_interruptions() {
    for signal in STOPPING_SIGNALS.into_iter().chain([Signal::BrokenPipe as i32]) {
        let previous = set_action(signal as usize, on_interruption as *const () as usize);
        if previous[0] != DEFAULT {
            replace_action(signal as usize, previous);
        }
    }
}

extern "C" fn on_interruption(signal: i32) {
    interrupt::receive(signal as usize, || after(GRACE_SECONDS, on_alarm));
}

/// One channel has no reader, and those after it still have their chance.
extern "C" fn on_alarm(_: i32, cause: &Cause) {
    if cause.code > 0 {
        after(GRACE_SECONDS, on_last_alarm);
        interrupt::stop();
    }
}

extern "C" fn on_last_alarm(_: i32, cause: &Cause) {
    if cause.code > 0 {
        interrupt::stop_at_once();
    }
}

fn after(seconds: usize, handler: extern "C" fn(i32, &Cause)) {
    const REAL_TIME: usize = 0;
    set_action(Signal::Alarm as usize, handler as usize);
    let timer = [0, 0, seconds, 0];
    // SAFETY: `timer` is a `struct itimerval`, with no interval.
    let _ = unsafe { call(NUMBERS.setitimer, [REAL_TIME, timer.as_ptr() as usize]) };
}

/// Ends the process so that its parent sees the signal.
pub(crate) fn stop_by(signal: usize) -> ! {
    set_action(signal, DEFAULT);
    // SAFETY: the calls take no pointer.
    let _ = unsafe { call(NUMBERS.getpid, []).and_then(|own| call(NUMBERS.kill, [own, signal])) };
    // The first process of a container cannot be signalled so.
    super::exit(128 + signal as u8)
}

/// Gives the previous action. No signal is blocked while a handler runs.
fn set_action(signal: usize, handler: usize) -> Action {
    const SIGINFO_ONSTACK_NODEFER: usize = 4 | 0x0800_0000 | 0x4000_0000;
    const SA_RESTORER: usize = 0x0400_0000;
    let restorer = signal_restorer();
    let flags = SIGINFO_ONSTACK_NODEFER | restorer.map_or(0, |_| SA_RESTORER);
    replace_action(signal, [handler, flags, restorer.unwrap_or(0), 0])
}

fn replace_action(signal: usize, action: Action) -> Action {
    const MASK_SIZE: usize = 8;
    let mut previous = Action::default();
    let arguments = [signal, action.as_ptr() as usize, previous.as_mut_ptr() as usize, MASK_SIZE];
    // SAFETY: both pointers are to a `struct sigaction`.
    let _ = unsafe { call(NUMBERS.rt_sigaction, arguments) };
    previous
}
