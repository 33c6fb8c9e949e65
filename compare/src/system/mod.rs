//! Doing what an executable's runtime does, on whichever system `pcf` itself runs on.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod this;

pub(crate) use self::this::{
    Pipes, check_access, end_with_this_thread, ignores_permissions, make_folder,
    open_without_waiting, processor_time,
};
pub use self::this::{bytes_of, open, path_of};
