//! Captures an unmodified program's storage requests, which means that they go to the server instead of the cloud.
//! Three mechanisms are combined, because each one misses some programs: proxy variables (`variables.rs`), hooks that
//! language runtimes load at start-up (`hooks/`) and, on Linux, a redirect in the kernel (`kernel/`).
//!
//! Start reading in this file. `prepare` writes the files and computes the environment variables, and `Capture` applies
//! all three mechanisms to one command.

mod browser;
mod bundle;
mod environment;
mod folder;
mod hooks;
#[cfg_attr(not(target_os = "linux"), path = "no_kernel.rs")]
mod kernel;
pub mod lasting;
mod launcher;
mod target;
mod variables;

use std::io;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use tempfile::TempDir;

pub use self::browser::arguments as browser_arguments;
pub use self::bundle::{
    AUTHORITY_FILE, BUNDLE_FILE, add_to_inherited_bundles, preload_system_roots, replace_authority,
};
pub use self::environment::{Changes, Inherited};
pub use self::folder::{PREFIX as FOLDER_PREFIX, persistent as persistent_folder, save, temporary as temporary_folder};
use self::kernel::Redirect;
pub use self::kernel::{EnclosingRun, supervise_orphans};
pub use self::launcher::{Child, Launcher};
pub use self::target::CaptureTarget;
use self::target::Destination;
pub use self::variables::TOKEN_VARIABLES;
use crate::Config;
use crate::config::CaptureMode;
use crate::model::text::OneLine;
use crate::net::CaptureRules;

/// The user's settings for capturing a program.
#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub mode: CaptureMode,
    /// The variables that `--unset` names. localcos neither sets nor removes these variables.
    pub unset: &'a [String],
    pub inherited: Inherited,
}

impl<'a> Settings<'a> {
    pub fn of(config: &'a Config) -> Self {
        Self { mode: config.capture, unset: &config.unset, inherited: Inherited::Own }
    }

    pub fn may_change(&self, variable: &str) -> bool {
        !self.unset.iter().any(|name| is_same_variable(name, variable))
    }
}

/// Compares variable names without regard to case, because the proxy variables exist in both upper and lower case, and
/// names on Windows are case-insensitive.
fn is_same_variable(name: &str, variable: &str) -> bool {
    name.trim().eq_ignore_ascii_case(variable)
}

/// Fills `folder` with the CA bundle and the hooks, and returns the variables that point a program at the server.
pub fn prepare(folder: &Path, target: &CaptureTarget<'_>, settings: &Settings<'_>) -> io::Result<Changes> {
    let known = || variables::names().chain(bundle::names()).chain(hooks::VARIABLES).chain([browser::VARIABLE]);
    for name in settings.unset.iter().filter(|name| !known().any(|known| is_same_variable(name, known))) {
        // The user may have written `NAME=VALUE`. Only the name is logged, because the value may be a secret.
        let name = name.split('=').next().unwrap_or_default();
        tracing::warn!(
            "--unset {} has no effect, because it is not the name of a variable that localcos sets",
            OneLine(name)
        );
    }
    // The user is warned if an earlier `localcos env` or `run` has already set a variable that `--unset` names, because
    // the variable's original value cannot be restored.
    let server = settings.inherited.text("LOCALCOS_URL");
    for name in known().filter(|name| !settings.may_change(name) && *name != "LOCALCOS_URL") {
        let value = settings.inherited.text(name);
        if value.contains(folder::PREFIX) || (!server.is_empty() && value == server) {
            tracing::warn!(
                "--unset leaves {name} as an earlier `localcos env` or `run` set it; to remove it, run `unset {name}` first"
            );
        }
    }
    let mut changes = variables::for_sdks(target, settings.inherited);
    changes.extend(bundle::install(folder, &target.authority_pem, settings.inherited)?);
    let hooks = if settings.mode == CaptureMode::Proxy { None } else { Some(hooks::install(folder, target)?) };
    changes.extend(hooks::variables(hooks, settings.inherited));
    changes.retain(|(name, _)| settings.may_change(name));
    Ok(changes)
}

/// Adds `LOCALCOS_BROWSER_ARGS` to the changes that `prepare` returned, and returns the browser flags.
pub fn add_browser_arguments(
    changes: &mut Changes,
    target: &CaptureTarget<'_>,
    settings: &Settings<'_>,
) -> io::Result<Vec<String>> {
    let arguments = browser::arguments(target, changes)?;
    if settings.may_change(browser::VARIABLE) {
        changes.push((browser::VARIABLE, Some(serde_json::to_string(&arguments)?.into())));
    }
    Ok(arguments)
}

/// The files, the launcher thread and the kernel redirect that capture one command's requests.
pub struct Capture {
    folder: TempDir,
    launcher: Launcher,
    redirect: Option<Redirect>,
    /// A message for the user that says why the kernel redirect is unavailable, and which programs may not be captured.
    pub notice: Option<String>,
}

impl Capture {
    pub fn set_up(
        command: &mut Command,
        target: &CaptureTarget<'_>,
        settings: &Settings<'_>,
        rules: Arc<dyn CaptureRules>,
    ) -> io::Result<Self> {
        let server = target.redirect_to.parse().map_err(io::Error::other)?;
        let destination = Destination {
            server,
            rules,
            allowed: target.allowed.map(<[_]>::to_vec),
            proxy: target.proxy.as_ref().and_then(|proxy| proxy.parse().ok()),
            is_strict: settings.mode == CaptureMode::Kernel || target.allowed.is_some(),
        };
        let folder = folder::temporary()?;
        let (mode, mut changes) = (settings.mode, prepare(folder.path(), target, settings)?);
        add_browser_arguments(&mut changes, target, settings)?;
        for (name, value) in changes {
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
                    // The launcher is replaced, because its thread may already have a seccomp filter, and nothing would
                    // answer the calls that the filter intercepts.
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

    /// Returns the folder of the CA bundle and the hooks.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn spawn(&self, command: Command) -> io::Result<Child> {
        self.launcher.spawn(command)
    }

    /// Cleans up after the command has exited. Returns whether the command left processes running, which are no longer
    /// redirected.
    pub fn finish(self) -> bool {
        self.launcher.stop();
        let has_orphans = self.redirect.is_some_and(Redirect::hand_over);
        if has_orphans {
            // The folder is kept, because the remaining processes could not start a JVM or Node without the hooks in
            // it. `supervise_orphans` in `kernel/keeper.rs` removes the folder later.
            drop(self.folder.keep());
        }
        has_orphans
    }
}
