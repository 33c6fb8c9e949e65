//! The functions of `KERNEL32.dll` that the runtime calls. The linker imports those that are used.

pub(super) type Handle = usize;
/// Zero for failure.
pub(super) type Bool = i32;

pub(super) const INVALID_HANDLE: Handle = usize::MAX;
pub(super) const FOREVER: u32 = u32::MAX;

/// `MEMORYSTATUSEX`
#[repr(C)]
#[derive(Default)]
pub(super) struct MemoryStatus {
    pub(super) length: u32,
    _load: u32,
    _physical: [usize; 2],
    pub(super) commit_limit: usize,
    pub(super) commit_left: usize,
    _virtual: [usize; 3],
}

/// `WIN32_FIND_DATAW`
#[repr(C)]
pub(super) struct Entry {
    pub(super) details: [u32; 11],
    pub(super) name: [u16; 260 + 14],
}

/// The start of an `EXCEPTION_RECORD`.
#[repr(C)]
pub(super) struct Exception {
    pub(super) code: u32,
    _flags: u32,
    _earlier: usize,
    pub(super) address: usize,
    _detail_count: u32,
    /// For an access violation: the kind of access, and its address.
    pub(super) details: [usize; 2],
}

/// `MEMORY_BASIC_INFORMATION`
#[repr(C)]
#[derive(Default)]
pub(super) struct Region {
    _place_and_size: [usize; 4],
    _state: u32,
    pub(super) protection: u32,
    _kind: u32,
}

/// `CONTEXT`, in words.
#[repr(C, align(16))]
pub(super) struct Context(pub(super) [usize; 154]);

impl Context {
    pub(super) const FLAGS: usize = 6;
    pub(super) const STACK_POINTER: usize = 19;
}

#[repr(C)]
pub(super) struct ExceptionPointers<'a>(pub(super) &'a Exception, pub(super) &'a Context);

// A wrong handle or size makes one of the safe functions fail, and does no harm.
unsafe extern "win64" {
    pub(super) safe fn GetLastError() -> u32;
    pub(super) safe fn CloseHandle(handle: Handle) -> Bool;

    pub(super) safe fn GetStdHandle(which: i32) -> Handle;
    pub(super) safe fn SetStdHandle(which: i32, handle: Handle) -> Bool;
    pub(super) safe fn GetFileType(file: Handle) -> u32;
    pub(super) safe fn GetConsoleMode(console: Handle, mode: &mut u32) -> Bool;
    pub(super) safe fn SetConsoleMode(console: Handle, mode: u32) -> Bool;
    pub(super) fn ReadConsoleW(
        console: Handle,
        room: *mut u16,
        size: u32,
        done: &mut u32,
        control: usize,
    ) -> Bool;
    pub(super) fn WriteConsoleW(
        console: Handle,
        text: *const u16,
        size: u32,
        done: &mut u32,
        reserved: usize,
    ) -> Bool;
    pub(super) fn CreateFileW(
        path: *const u16,
        access: u32,
        sharing: u32,
        security: usize,
        disposition: u32,
        flags: u32,
        template: Handle,
    ) -> Handle;
    pub(super) fn ReadFile(
        file: Handle,
        room: *mut u8,
        size: u32,
        done: &mut u32,
        overlapped: usize,
    ) -> Bool;
    pub(super) fn WriteFile(
        file: Handle,
        bytes: *const u8,
        size: u32,
        done: &mut u32,
        overlapped: usize,
    ) -> Bool;
    pub(super) safe fn SetFilePointerEx(
        file: Handle,
        offset: i64,
        new: &mut i64,
        origin: u32,
    ) -> Bool;

    pub(super) fn GetFullPathNameW(path: *const u16, size: u32, room: *mut u16, last: usize)
    -> u32;
    pub(super) fn GetFileAttributesW(path: *const u16) -> u32;
    pub(super) fn DeleteFileW(path: *const u16) -> Bool;
    pub(super) fn MoveFileExW(from: *const u16, to: *const u16, flags: u32) -> Bool;
    pub(super) fn CreateDirectoryW(path: *const u16, security: usize) -> Bool;
    pub(super) fn RemoveDirectoryW(path: *const u16) -> Bool;
    pub(super) fn SetCurrentDirectoryW(path: *const u16) -> Bool;
    pub(super) fn GetCurrentDirectoryW(size: u32, room: *mut u16) -> u32;
    pub(super) fn FindFirstFileW(pattern: *const u16, entry: &mut Entry) -> Handle;
    pub(super) fn FindNextFileW(search: Handle, entry: &mut Entry) -> Bool;
    pub(super) fn FindClose(search: Handle) -> Bool;

    pub(super) safe fn VirtualAlloc(
        address: usize,
        size: usize,
        kind: u32,
        protection: u32,
    ) -> usize;
    pub(super) fn VirtualFree(address: usize, size: usize, kind: u32) -> Bool;
    pub(super) fn VirtualQuery(address: usize, region: &mut Region, size: usize) -> usize;
    pub(super) safe fn GlobalMemoryStatusEx(status: &mut MemoryStatus) -> Bool;

    pub(super) safe fn GetCommandLineW() -> *const u16;
    pub(super) safe fn GetEnvironmentStringsW() -> *const u16;
    pub(super) safe fn QueryPerformanceCounter(count: &mut u64) -> Bool;
    pub(super) safe fn QueryPerformanceFrequency(count: &mut u64) -> Bool;
    pub(super) safe fn GetProcessTimes(
        process: Handle,
        start: &mut u64,
        end: &mut u64,
        kernel: &mut u64,
        user: &mut u64,
    ) -> Bool;
    pub(super) safe fn GetCurrentProcess() -> Handle;
    pub(super) safe fn GetCurrentProcessId() -> u32;
    pub(super) safe fn TerminateProcess(process: Handle, status: u32) -> Bool;

    pub(super) fn CreateThread(
        security: usize,
        stack: usize,
        start: extern "win64" fn(usize) -> !,
        argument: usize,
        flags: u32,
        id: usize,
    ) -> Handle;
    pub(super) safe fn SuspendThread(thread: Handle) -> u32;
    pub(super) safe fn ResumeThread(thread: Handle) -> u32;
    pub(super) safe fn GetThreadContext(thread: Handle, context: &mut Context) -> Bool;
    pub(super) safe fn SetThreadStackGuarantee(size: &mut u32) -> Bool;
    pub(super) fn CreateEventW(
        security: usize,
        is_manual: Bool,
        is_set: Bool,
        name: usize,
    ) -> Handle;
    pub(super) safe fn SetEvent(event: Handle) -> Bool;
    pub(super) safe fn WaitForSingleObject(handle: Handle, milliseconds: u32) -> u32;
    pub(super) safe fn Sleep(milliseconds: u32);
    pub(super) safe fn AddVectoredExceptionHandler(
        is_first: u32,
        handler: extern "win64" fn(&ExceptionPointers) -> i32,
    ) -> usize;
    pub(super) safe fn SetConsoleCtrlHandler(
        handler: extern "win64" fn(u32) -> Bool,
        is_added: Bool,
    ) -> Bool;
}
