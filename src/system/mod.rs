//! All that differs between Linux, other Unixes and Windows, but for the kernel redirect. Each pair of files has the
//! same functions.

#[cfg_attr(unix, path = "unix_files.rs")]
#[cfg_attr(windows, path = "windows_files.rs")]
mod files;
#[cfg(unix)]
#[path = "unix_inheritance.rs"]
mod inheritance;
#[cfg_attr(not(target_os = "linux"), path = "not_linux.rs")]
mod linux;
#[cfg_attr(unix, path = "unix_processes.rs")]
#[cfg_attr(windows, path = "windows_processes.rs")]
mod processes;
mod state;

pub use self::files::*;
pub use self::linux::*;
pub use self::processes::*;
pub use self::state::*;
