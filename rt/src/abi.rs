//! What compiled code and the runtime agree on.
//!
//! An object is a header, then its plain words, then its pointers:
//!
//! ```text
//! bit 63                    16 15            1 0
//!    |          tag           | layout index  |1|    words…    pointers…
//! ```
//!
//! The index selects a [`Layout`] from the program's table. The low bit tells a header from the
//! forwarding address that the collector writes over it. A string has the index
//! [`STRING_LAYOUT`], its length as its tag, and its bytes after the header. In a program that has
//! arrays, the next two indices are theirs, and an array's tag is its length too.

/// Bytes in a word, on every target.
pub const WORD: usize = 8;

/// Where the tag starts in a header.
pub const TAG_SHIFT: u32 = 16;

/// The width of a tag.
pub const TAG_BITS: u32 = u64::BITS - TAG_SHIFT;

/// How many different layouts a program may have.
pub const LAYOUT_LIMIT: usize = 1 << (TAG_SHIFT - 1);

/// The layout index of strings.
pub const STRING_LAYOUT: usize = 0;

/// Of arrays of words or floats.
pub const WORDS_LAYOUT: usize = 1;
/// Of arrays of pointers.
pub const POINTERS_LAYOUT: usize = 2;
/// A pointer below this is a small number standing for a constant constructor.
pub const IMMEDIATE_LIMIT: u64 = 4096;

/// The nursery ends at a fixed address, so that a heap check compares with a constant. The
/// address fits a 32-bit immediate and is free when a program starts, even under an emulator.
pub const NURSERY_END: usize = 0x5000_0000;

/// The addresses below [`NURSERY_END`] that the nursery may grow into.
pub const NURSERY_SPAN: usize = 0x1000_0000;

/// A few words at a fixed address. Compiled code keeps its registers here while it collects, and
/// passes here the results that do not fit in registers.
pub const SCRATCH: usize = NURSERY_END;
pub const SCRATCH_WORDS: usize = 512;

/// The word that holds the heap pointer, on a target with no register for it. It follows the scratch
/// area, all of which results may fill.
pub const HEAP_POINTER: usize = SCRATCH + SCRATCH_WORDS * WORD;

/// The exit status of every run-time error.
pub const ERROR_STATUS: u8 = 3;

/// That of an uncaught exception in a `.ml` file.
pub const UNCAUGHT_STATUS: u8 = 2;

/// What a shell shows for a program that `SIGPIPE` has ended. Windows has only the status.
pub const CLOSED_PIPE_STATUS: u8 = 141;

/// On Windows, stands in for the first argument, which Wine lets no caller choose.
pub const NAME_SETTING: &str = "PCF_PROGRAM_NAME";

/// The signals before which a program writes out its channels: `SIGHUP`, `SIGINT`, `SIGQUIT`,
/// `SIGABRT`, `SIGALRM`, `SIGTERM`, `SIGXCPU`, `SIGVTALRM`, `SIGPROF`, `SIGUSR1` and `SIGUSR2`.
pub const STOPPING_SIGNALS: [i32; 11] = {
    let [first, second] = if cfg!(target_os = "macos") { [30, 31] } else { [10, 12] };
    [1, 2, 3, 6, 14, 15, 24, 26, 27, first, second]
};

/// How long it then waits for a reader that is not reading.
pub const GRACE_SECONDS: usize = 3;

/// The size of the stack when `PCF_STACK` is not set.
pub const DEFAULT_STACK: usize = 1 << 30;

/// The shape of an object, not counting its header.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Layout {
    pub words: u32,
    pub pointers: u32,
}

pub const fn header(layout_index: usize, tag: u64) -> u64 {
    tag << TAG_SHIFT | (layout_index as u64) << 1 | 1
}

pub const fn layout_index(header: u64) -> usize {
    (header as usize >> 1) % LAYOUT_LIMIT
}

/// A source position as one argument of a runtime call.
pub const fn pack_position(line: u32, column: u32) -> u64 {
    (column as u64) << 32 | line as u64
}

/// The line and column in a word made by [`pack_position`].
pub const fn unpack_position(position: u64) -> (u32, u32) {
    (position as u32, (position >> 32) as u32)
}
