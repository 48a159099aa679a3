//! Parses the arguments of the file commands, which name objects, files or standard streams.

use std::ffi::OsStr;
use std::path::PathBuf;
use std::str::FromStr;
use std::{fmt, io};

use crate::model::text::OneLine;

/// An object or a prefix, written as `cos://BUCKET/KEY` or `oss://BUCKET/KEY`. The key is not percent-encoded.
#[derive(Clone)]
pub struct Address {
    /// The scheme and the bucket's name, such as `cos://demo`.
    pub bucket: String,
    pub key: String,
}

impl Address {
    pub fn with_key(&self, key: String) -> Self {
        Self { bucket: self.bucket.clone(), key }
    }

    pub fn is_folder(&self) -> bool {
        self.key.is_empty() || self.key.ends_with('/')
    }

    pub fn as_folder(&self) -> Self {
        if self.is_folder() { self.clone() } else { self.with_key(format!("{}/", self.key)) }
    }

    /// Returns the address of `name` in this folder.
    pub fn join(&self, name: &str) -> Self {
        self.with_key(self.as_folder().key + name)
    }

    /// Returns the name of the object or folder, which is the last part of the key.
    pub fn name(&self) -> &str {
        self.key.strip_suffix('/').unwrap_or(&self.key).rsplit('/').next().unwrap_or_default()
    }
}

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (scheme, rest) = text.split_once("://").unwrap_or_default();
        let (scheme, (bucket, key)) = (scheme.to_ascii_lowercase(), rest.split_once('/').unwrap_or((rest, "")));
        if !matches!(&*scheme, "cos" | "oss") || bucket.is_empty() {
            return Err("write an object as cos://BUCKET/KEY or oss://BUCKET/KEY");
        }
        Ok(Self { bucket: format!("{scheme}://{bucket}"), key: key.to_owned() })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", OneLine(&self.bucket), OneLine(&self.key))
    }
}

/// A source or a destination of `cp`.
pub enum Place {
    Remote(Address),
    Local(PathBuf),
    /// Standard input or standard output, written as `-`.
    StandardStream,
}

impl Place {
    pub fn parse(argument: &OsStr) -> io::Result<Self> {
        let text = argument.to_string_lossy();
        // An address with another scheme, or with a missing slash, must not become the name of a local file.
        let is_address = |(scheme, rest): (&str, &str)| {
            (rest.starts_with("//") && scheme.len() > 1 && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric()))
                || ["cos", "oss"].iter().any(|known| known.eq_ignore_ascii_case(scheme))
        };
        if text.is_empty() {
            Err(io::Error::other("a source or the destination is empty"))
        } else if text == "-" {
            Ok(Self::StandardStream)
        } else if text.split_once(':').is_some_and(is_address) {
            // The message does not quote the argument, which may be a presigned URL.
            let address = argument.to_str().ok_or("a key must be UTF-8").and_then(str::parse);
            address.map(Self::Remote).map_err(io::Error::other)
        } else {
            Ok(Self::Local(argument.into()))
        }
    }

    /// Returns the name that a source keeps inside a folder. A bucket, `.` and standard input have no name.
    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Remote(address) => Some(address.name()).filter(|name| !name.is_empty()),
            Self::Local(path) => path.file_name()?.to_str(),
            Self::StandardStream => None,
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Remote(address) => address.fmt(out),
            Self::Local(path) => OneLine(&path.to_string_lossy()).fmt(out),
            Self::StandardStream => out.write_str("-"),
        }
    }
}
