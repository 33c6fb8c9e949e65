//! Faults and Ctrl-C. The first thread waits for either, and so has a whole stack to report on.

use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::SeqCst;

use super::kernel32::*;
use super::stack;
use crate::abi::{CLOSED_PIPE_STATUS, GRACE_SECONDS, NURSERY_END};
use crate::executable::interrupt;
use crate::executable::start::{self, Fault};

const ACCESS_VIOLATION: u32 = 0xC000_0005;
const STACK_OVERFLOW: u32 = 0xC000_00FD;
/// The status of a process that Ctrl-C has ended.
const INTERRUPTED: u32 = 0xC000_013A;

static PROGRAM: AtomicUsize = AtomicUsize::new(0);
/// The event that wakes the first thread.
static TROUBLE: AtomicUsize = AtomicUsize::new(0);
/// The exception's code, the stack pointer and the address used, once there has been a fault.
static FAULT: [AtomicUsize; 3] = [const { AtomicUsize::new(0) }; _];

pub(super) fn supervise(program: Handle) -> ! {
    PROGRAM.store(program, SeqCst);
    // SAFETY: the call is given no pointer.
    TROUBLE.store(unsafe { CreateEventW(0, 0, 0, 0) }, SeqCst);
    AddVectoredExceptionHandler(1, on_exception);
    SetConsoleCtrlHandler(on_interruption, 1);
    ResumeThread(program);
    WaitForSingleObject(TROUBLE.load(SeqCst), FOREVER);
    let [code, pointer, address] = FAULT.each_ref().map(|word| word.load(SeqCst));
    if code != 0 {
        start::after_fault(match code as u32 {
            STACK_OVERFLOW => Fault::FullStack(pointer..stack::TOP.load(SeqCst)),
            ACCESS_VIOLATION if is_read_only(address) => Fault::Constant,
            _ => Fault::Other,
        })
    }
    Sleep(GRACE_SECONDS as u32 * 1000);
    interrupt::stop_at_once()
}

fn is_read_only(address: usize) -> bool {
    const READ_ONLY: u32 = 2;
    let mut region = Region::default();
    // SAFETY: the region has that size.
    unsafe { VirtualQuery(address, &mut region, size_of::<Region>()) };
    region.protection == READ_ONLY
}

extern "win64" fn on_exception(&ExceptionPointers(exception, context): &ExceptionPointers) -> i32 {
    const IS_ERROR: u32 = 0xC000_0000;
    const NOT_HANDLED: i32 = 0;
    // The system's own code handles most of its faults, and all of it lies above the nursery.
    let is_ours = exception.code & IS_ERROR == IS_ERROR && exception.address < NURSERY_END;
    if is_ours || exception.code == STACK_OVERFLOW {
        FAULT[2].store(exception.details[1], SeqCst);
        FAULT[1].store(context.0[Context::STACK_POINTER], SeqCst);
        FAULT[0].store(exception.code as usize, SeqCst);
        SetEvent(TROUBLE.load(SeqCst));
        Sleep(FOREVER);
    }
    NOT_HANDLED
}

/// Runs on a new thread, so it stops the program's as a signal would.
extern "win64" fn on_interruption(_: u32) -> Bool {
    const CONTROL_REGISTERS: usize = 0x10_0001;
    let (program, mut context) = (PROGRAM.load(SeqCst), Context([0; _]));
    context.0[Context::FLAGS] = CONTROL_REGISTERS;
    SuspendThread(program);
    // Suspending only asks the thread to stop, and this waits until it has.
    GetThreadContext(program, &mut context);
    interrupt::receive(INTERRUPTED as usize, set_alarm);
    ResumeThread(program);
    // When the console is being closed, returning would end the process at once.
    Sleep(FOREVER);
    1
}

/// Stands in for `SIGPIPE`.
pub(super) fn on_closed_pipe() {
    interrupt::receive(CLOSED_PIPE_STATUS.into(), set_alarm);
}

fn set_alarm() {
    SetEvent(TROUBLE.load(SeqCst));
}

pub(crate) fn stop_by(status: usize) -> ! {
    super::end(status as u32)
}
