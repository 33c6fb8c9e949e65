//! All that differs between the systems that `pcf` itself runs on. Each has the same modules.

#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
mod this;

pub(crate) use self::this::*;
