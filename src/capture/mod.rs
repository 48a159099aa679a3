//! Making an unmodified program reach the server. Three means add up, since each misses some programs:
//! proxy variables, a hook for each runtime, and on Linux a redirect in the kernel.

mod bundle;
mod endpoint;
mod folder;
mod hooks;
#[cfg_attr(not(target_os = "linux"), path = "no_kernel.rs")]
mod kernel;
mod launcher;
mod variables;

use std::io;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use tempfile::TempDir;

pub use self::endpoint::Endpoint;
use self::endpoint::{Destination, MARKER};
pub use self::folder::{lasting as lasting_folder, temporary as temporary_folder};
use self::kernel::Redirect;
pub use self::kernel::keep;
pub use self::launcher::Child;
use self::launcher::Launcher;
pub use self::variables::{Changes, STALE_TOKENS};
use crate::config::CaptureMode;
use crate::net::CaptureRules;

/// Fills `folder` with the CA bundle and the hooks, and gives the variables that name them.
pub fn prepare(folder: &Path, endpoint: &Endpoint<'_>, mode: CaptureMode) -> io::Result<Changes> {
    let mut changes = variables::for_sdks(endpoint);
    changes.extend(bundle::install(folder, &endpoint.authority_pem)?);
    let hooks = if mode == CaptureMode::Proxy { None } else { Some(hooks::install(folder, endpoint)?) };
    changes.extend(hooks::variables(hooks));
    Ok(changes)
}

/// All that catches one command's requests.
pub struct Capture {
    folder: TempDir,
    launcher: Launcher,
    redirect: Option<Redirect>,
    /// Why there is no kernel redirect, and what may therefore escape.
    pub notice: Option<String>,
}

impl Capture {
    pub fn set_up(
        command: &mut Command,
        endpoint: &Endpoint<'_>,
        mode: CaptureMode,
        rules: Arc<dyn CaptureRules>,
    ) -> io::Result<Self> {
        let server = endpoint.redirect_to.parse().map_err(io::Error::other)?;
        let destination = Destination { server, rules, allowed: endpoint.allowed.map(<[_]>::to_vec) };
        let folder = folder::temporary()?;
        for (name, value) in prepare(folder.path(), endpoint, mode)? {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        let mut capture = Self { folder, launcher: Launcher::start()?, redirect: None, notice: None };
        if matches!(mode, CaptureMode::Auto | CaptureMode::Kernel) {
            match Redirect::install(&capture.launcher, command.get_program(), destination, capture.folder.path()) {
                Ok(redirect) => capture.redirect = Some(redirect),
                Err(cause) if mode == CaptureMode::Kernel => {
                    return Err(io::Error::other(format!("--capture kernel: there is no kernel redirect: {cause}")));
                }
                Err(cause) => {
                    // It may have been left with a filter that nobody answers.
                    capture.launcher = Launcher::start()?;
                    capture.notice = Some(format!(
                        "there is no kernel redirect ({cause}), so a program that ignores proxy variables and is not \
                         Java, Node or Python, such as a Go tool or pyarrow, may reach the real cloud"
                    ));
                }
            }
        }
        Ok(capture)
    }

    pub fn spawn(&self, command: Command) -> io::Result<Child> {
        self.launcher.spawn(command)
    }

    /// For when the command has ended. Gives whether it has left processes behind that are no longer redirected.
    pub fn finish(self) -> bool {
        self.launcher.stop();
        let has_survivors = self.redirect.is_some_and(Redirect::hand_over);
        if has_survivors {
            // The keeper removes it. Without it no JVM or Node that they start would run.
            drop(self.folder.keep());
        }
        has_survivors
    }
}
