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

/// The start of a `siginfo_t` that describes a fault.
#[repr(C)]
pub(super) struct Fault {
    _signal_and_code: [u32; 4],
    pub(super) address: usize,
}

pub(super) fn ignore(signal: Signal) {
    set_action(signal as usize, IGNORE);
}

/// Runs `handler` when an instruction faults. This and every other handler runs on `stack`.
pub(super) fn catch_faults(stack: &'static mut [u8], handler: extern "C" fn(i32, &Fault) -> !) {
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

/// A signal that the program was started to ignore, as by `nohup`, stays ignored.
pub(super) fn catch_interruptions() {
    for signal in STOPPING_SIGNALS {
        if set_action(signal as usize, on_interruption as *const () as usize) == IGNORE {
            set_action(signal as usize, IGNORE);
        }
    }
}

extern "C" fn on_interruption(signal: i32) {
    interrupt::receive(signal as usize, || after(GRACE_SECONDS, on_alarm));
}

extern "C" fn on_alarm(_: i32) {
    interrupt::stop_if_asked();
}

fn after(seconds: usize, handler: extern "C" fn(i32)) {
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

/// Gives the previous handler. No signal is blocked while a handler runs.
fn set_action(signal: usize, handler: usize) -> usize {
    const SIGINFO_ONSTACK_NODEFER: usize = 4 | 0x0800_0000 | 0x4000_0000;
    const SA_RESTORER: usize = 0x0400_0000;
    const MASK_SIZE: usize = 8;
    let restorer = signal_restorer();
    let flags = SIGINFO_ONSTACK_NODEFER | restorer.map_or(0, |_| SA_RESTORER);
    let (action, mut previous) = ([handler, flags, restorer.unwrap_or(0), 0], [0; 4]);
    let arguments = [signal, action.as_ptr() as usize, previous.as_mut_ptr() as usize, MASK_SIZE];
    // SAFETY: on every target the kernel's `struct sigaction` is the handler, the flags, perhaps a
    // restorer, and a mask of one word.
    let _ = unsafe { call(NUMBERS.rt_sigaction, arguments) };
    previous[0]
}
