//! What this process inherited, so that the command of `run` inherits the same.
#![expect(unsafe_code, reason = "reading a signal's disposition, and running code before exec, have no safe form")]

use std::io;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::OnceLock;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// The standard signals. localcos changes no real-time signal.
const SIGNALS: std::ops::Range<i32> = 1..32;

#[derive(Clone, Copy)]
struct Inheritance {
    /// One bit for each signal.
    ignored: u32,
    descriptors: Rlimit,
}

static INHERITANCE: OnceLock<Inheritance> = OnceLock::new();

/// The system runs this before `main`, where Rust's runtime has not yet begun to ignore SIGPIPE.
#[used]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static BEFORE_MAIN: extern "C" fn() = {
    extern "C" fn record() {
        inheritance();
    }
    record
};

fn inheritance() -> &'static Inheritance {
    let is_ignored = |signal: &i32| {
        // SAFETY: Zeros are a valid `sigaction`. With no new action, the call only writes the present one there.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(*signal, std::ptr::null(), &raw mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
        }
    };
    INHERITANCE.get_or_init(|| Inheritance {
        ignored: SIGNALS.filter(is_ignored).map(|signal| 1 << signal).sum(),
        descriptors: getrlimit(Resource::Nofile),
    })
}

pub fn was_ignored(signal: i32) -> bool {
    inheritance().ignored & 1 << signal != 0
}

/// Makes `command` start with the ignored signals and the limit on descriptors that this process started with.
pub fn pass_on(command: &mut Command) {
    let descriptors = inheritance().descriptors;
    let restore = move || {
        for signal in SIGNALS.filter(|signal| was_ignored(*signal)) {
            // SAFETY: Ignoring a signal installs no handler.
            unsafe { libc::signal(signal, libc::SIG_IGN) };
        }
        setrlimit(Resource::Nofile, descriptors).map_err(io::Error::from)
    };
    // SAFETY: The closure allocates nothing and takes no lock, and its two calls are safe between fork and exec.
    unsafe { command.pre_exec(restore) };
}

/// Lets this thread receive `signals`, even if the process started with them blocked. Other threads keep their mask,
/// and the command inherits that one.
pub fn unblock_on_this_thread(signals: &[i32]) {
    // SAFETY: `sigemptyset` initializes the set before the other calls use it.
    unsafe {
        let mut set: libc::sigset_t = std::mem::zeroed();
        libc::sigemptyset(&raw mut set);
        for signal in signals {
            libc::sigaddset(&raw mut set, *signal);
        }
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &raw const set, std::ptr::null_mut());
    }
}
