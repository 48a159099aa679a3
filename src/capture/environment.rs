//! The variables that a captured program would have had, and the changes that capture makes to them.

use std::ffi::OsString;

/// Each variable's new value, or `None` to unset it.
pub type Changes = Vec<(&'static str, Option<OsString>)>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Inherited {
    /// The program inherits this process's variables.
    Own,
    /// The program runs in another container, so this process's variables mean nothing to it.
    Nothing,
}

impl Inherited {
    pub fn get(self, name: &str) -> Option<OsString> {
        std::env::var_os(name).filter(|_| self == Self::Own)
    }

    /// Returns the value as text, which is empty if the variable is not set.
    pub fn text(self, name: &str) -> String {
        self.get(name).unwrap_or_default().to_string_lossy().into_owned()
    }
}
