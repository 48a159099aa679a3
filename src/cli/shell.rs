//! Setting variables, in each shell's words.

use std::fmt::Write;
use std::io;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Shell {
    Sh,
    Powershell,
    Cmd,
}

impl Shell {
    /// `None` unsets the variable.
    pub fn assignment(self, name: &str, value: Option<&str>) -> io::Result<String> {
        Ok(match (self, value) {
            (Self::Sh, Some(value)) => format!("export {name}='{}'", value.replace('\'', r"'\''")),
            (Self::Sh, None) => format!("unset {name}"),
            (Self::Powershell, Some(value)) => format!("$env:{name} = \"{}\"", powershell_text(value)),
            (Self::Powershell, None) => format!("$env:{name} = $null"),
            (Self::Cmd, Some(value)) if !is_safe_in_cmd(value) => {
                return Err(io::Error::other(format!("cmd cannot take the value of {name}; use --shell powershell")));
            }
            (Self::Cmd, value) => format!("set \"{name}={}\"", value.unwrap_or_default()),
        })
    }
}

/// All ASCII, since PowerShell reads a program's output in the console's code page.
fn powershell_text(value: &str) -> String {
    let mut text = String::new();
    for unit in value.encode_utf16() {
        match u8::try_from(unit).map(char::from) {
            Ok(special @ ('"' | '$' | '`')) => text.extend(['`', special]),
            Ok(plain @ ' '..='~') => text.push(plain),
            _ => _ = write!(text, "$([char]0x{unit:X})"),
        }
    }
    text
}

/// A quote in the value ends the quoting around it, up to the next one.
fn is_safe_in_cmd(value: &str) -> bool {
    let is_exposed = |part: &str| part.contains(['&', '|', '<', '>', '^']);
    !value.contains(char::is_control) && !value.split('"').skip(1).step_by(2).any(is_exposed)
}
