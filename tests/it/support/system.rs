//! What the tests do differently on Unix and on Windows.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    /// On Windows, Ctrl-C.
    Terminate,
    Interrupt,
    #[cfg(unix)]
    Hangup,
    Kill,
}

#[cfg(unix)]
pub use self::unix::*;
#[cfg(windows)]
pub use self::windows::*;

#[cfg(unix)]
mod unix {
    use std::process::{Child, Command};

    use rustix::process::{self, Pid};

    use super::Signal;

    pub const HOME: &str = "HOME";
    pub const TEMPORARY_FOLDER: &str = "TMPDIR";
    /// A kill would leave the temporary folder behind.
    pub const QUICKEST_STOP: Signal = Signal::Terminate;
    /// A command that lets the harness take its server for one of its own, and then waits.
    pub const ANNOUNCE_AND_WAIT: [&str; 3] = ["sh", "-c", r#"echo "listening on $LOCALCOS_URL"; exec sleep 60"#];

    pub fn isolate(_: &mut Command) {}

    pub fn send(child: &mut Child, signal: Signal) {
        let signal = match signal {
            Signal::Terminate => process::Signal::TERM,
            Signal::Interrupt => process::Signal::INT,
            Signal::Hangup => process::Signal::HUP,
            Signal::Kill => process::Signal::KILL,
        };
        process::kill_process(Pid::from_child(child), signal).unwrap();
    }
}

#[cfg(windows)]
mod windows {
    use std::env;
    use std::os::windows::process::CommandExt;
    use std::process::{Child, Command};

    use windows_sys::Win32::System::Console::{
        AttachConsole, CTRL_C_EVENT, FreeConsole, GenerateConsoleCtrlEvent, SetConsoleCtrlHandler,
    };
    use windows_sys::Win32::System::Threading::CREATE_NO_WINDOW;

    use super::Signal;

    pub const HOME: &str = "USERPROFILE";
    pub const TEMPORARY_FOLDER: &str = "TMP";
    /// Ctrl-C takes a further process, and the next server removes the temporary folder.
    pub const QUICKEST_STOP: Signal = Signal::Kill;
    pub const ANNOUNCE_AND_WAIT: [&str; 3] =
        ["cmd", "/c", "echo listening on %LOCALCOS_URL%& ping -n 20 127.0.0.1 >nul"];
    const TARGET: &str = "CTRL_C_FOR";

    /// Gives it a console of its own, since Ctrl-C goes to all on a console.
    pub fn isolate(command: &mut Command) {
        command.creation_flags(CREATE_NO_WINDOW);
    }

    pub fn send(child: &mut Child, signal: Signal) {
        if signal == Signal::Kill {
            return child.kill().unwrap();
        }
        // The sender must leave its own console, so it is another process.
        let mut sender = Command::new(env::current_exe().unwrap());
        let sent = sender.args(["--ignored", "press_ctrl_c"]).env(TARGET, child.id().to_string()).output().unwrap();
        assert!(sent.status.success(), "{sent:?}");
    }

    #[test]
    #[ignore = "send runs it"]
    #[expect(unsafe_code, reason = "the console's calls have no safe form")]
    fn press_ctrl_c() {
        let process = env::var(TARGET).unwrap().parse().unwrap();
        // SAFETY: none of these takes a pointer.
        unsafe {
            FreeConsole();
            assert_ne!(AttachConsole(process), 0);
            assert_ne!(SetConsoleCtrlHandler(None, 1), 0);
            assert_ne!(GenerateConsoleCtrlEvent(CTRL_C_EVENT, 0), 0);
        }
    }
}
