//! The server's settings, and the TOML file that can hold them.

mod declared;
mod origins;
mod paths;
mod tables;

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Deserializer};

pub use self::declared::OSS_MARK;
pub use self::paths::resolve_argument;
use crate::model::clock::parse_duration;
use crate::model::text::decode_document;

/// What a [`Server`](crate::Server) starts with. Each field is the flag of the same name.
#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
#[expect(clippy::struct_excessive_bools, reason = "independent switches, not states")]
pub struct Config {
    /// Addresses to listen on. Port 0 picks a free one.
    #[serde(deserialize_with = "one_or_many")]
    pub listen: Vec<String>,
    /// Where data is kept. Without it: a temporary folder, removed at shutdown.
    pub data: Option<PathBuf>,
    /// Buckets to create if missing: `NAME`, `NAME:public-read` or `oss://NAME`.
    #[serde(deserialize_with = "one_or_many")]
    pub bucket: Vec<String>,
    /// A folder whose subfolders are buckets and whose files are objects.
    pub seed: Option<PathBuf>,
    /// The root account's key id.
    pub secret_id: String,
    /// The root account's secret key.
    pub secret_key: String,
    /// The suffix for declared bucket names that have none.
    pub appid: u64,
    /// The region of declared buckets, and of those made through a host that names none.
    pub region: String,
    /// Do not verify signatures. An unknown key counts as the root account's, and a known key keeps its limits.
    pub accept_any_key: bool,
    /// `NAME[:PORT]` of each other name of this server.
    #[serde(deserialize_with = "one_or_many")]
    pub host_alias: Vec<String>,
    /// `HOST[:PORT]` of each host that the server may reach.
    #[serde(deserialize_with = "one_or_many")]
    pub allow_outbound: Vec<String>,
    /// URLs that get every event.
    #[serde(deserialize_with = "one_or_many")]
    pub webhook: Vec<String>,
    /// How long restoring an archived object takes.
    #[serde(deserialize_with = "duration")]
    pub restore_delay: Duration,
    /// Act as a bucket made since 2024 does, check the region and drop the signing allowances.
    pub strict: bool,
    /// A font file for text watermarks, ahead of the system's.
    pub font: Option<PathBuf>,
    /// Log every request, not only refusals.
    pub log_requests: bool,
    /// Whether a flag, a variable or the file set `region`, even if only to its default.
    #[serde(skip)]
    pub(crate) sets_region: bool,
    /// Whether a flag, a variable or the file set `appid`.
    #[serde(skip)]
    pub(crate) sets_appid: bool,
    pub(crate) dns: Option<String>,
    pub(crate) share: Option<PathBuf>,
    pub(crate) auto_bucket: bool,
    #[serde(deserialize_with = "one_or_many")]
    pub(crate) cors: Vec<String>,
    #[serde(deserialize_with = "one_or_many")]
    pub(crate) unset: Vec<String>,
    pub(crate) capture: CaptureMode,
    pub(crate) offline: bool,
    accounts: BTreeMap<String, tables::AccountTable>,
    buckets: BTreeMap<String, tables::BucketTable>,
}

/// How `run` and `env` make a program reach the server.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, strum::EnumString)]
#[serde(rename_all = "lowercase")]
#[strum(ascii_case_insensitive)]
pub enum CaptureMode {
    /// All that the system offers.
    Auto,
    /// The same, but without the kernel redirect the command is not run.
    Kernel,
    /// The variables and the runtime hooks.
    Hooks,
    /// The variables alone.
    Proxy,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            listen: vec!["127.0.0.1:9400".into()],
            data: None,
            bucket: Vec::new(),
            secret_id: "AKIDlocal".into(),
            secret_key: "local-secret".into(),
            appid: 1_250_000_000,
            region: "ap-guangzhou".into(),
            allow_outbound: Vec::new(),
            webhook: Vec::new(),
            restore_delay: Duration::from_secs(3),
            strict: false,
            log_requests: false,
            seed: None,
            font: None,
            accept_any_key: false,
            host_alias: Vec::new(),
            sets_region: false,
            sets_appid: false,
            dns: None,
            share: None,
            auto_bucket: false,
            cors: Vec::new(),
            unset: Vec::new(),
            capture: CaptureMode::Auto,
            offline: false,
            accounts: BTreeMap::new(),
            buckets: BTreeMap::new(),
        }
    }
}

impl Config {
    /// Reads a TOML file. Relative paths in it start from the file's folder, and `~` and variables are expanded.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, or has an unknown key or a wrong value. The message names the line.
    pub fn load(path: impl AsRef<Path>) -> io::Result<Self> {
        let path = path.as_ref();
        let wrong =
            |cause: &dyn std::fmt::Display| io::Error::other(format!("config file {}: {cause}", path.display()));
        let bytes = std::fs::read(path).map_err(|error| wrong(&error))?;
        let text = decode_document(&bytes).map_err(|error| wrong(&error))?;
        let mut config: Self = toml::from_str(&text).map_err(|error| wrong(&describe(&error, &text)))?;
        let table = toml::de::DeTable::parse(&text).map_err(|error| wrong(&describe(&error, &text)))?.into_inner();
        (config.sets_region, config.sets_appid) = (table.contains_key("region"), table.contains_key("appid"));
        let Self { data, seed, font, share, .. } = &mut config;
        for (key, setting) in [("data", data), ("seed", seed), ("font", font), ("share", share)] {
            if let Some(written) = setting {
                *written = paths::resolve(written, &path.with_file_name(""))
                    .map_err(|cause| wrong(&format_args!("{key}: {cause}")))?;
            }
        }
        Ok(config)
    }

    /// A program that uses the library states a region by changing the field.
    pub(crate) fn is_region_stated(&self) -> bool {
        self.sets_region || self.region != Self::default().region
    }

    pub(crate) fn is_default_key(secret_key: &str) -> bool {
        secret_key == Self::default().secret_key
    }

    pub(crate) fn is_appid_stated(&self) -> bool {
        self.sets_appid || self.appid != Self::default().appid
    }
}

/// One line, which never repeats a secret from the file.
fn describe(error: &toml::de::Error, text: &str) -> String {
    let offset = error.span().map_or(0, |span| span.start);
    let index = text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
    let is_secret = text.lines().nth(index).is_some_and(|line| line.contains("secret"))
        && error.message().starts_with("invalid type");
    let message = if is_secret { "expected a string in quotes" } else { error.message() };
    format!("line {}: {}", index + 1, message.replace('\n', " "))
}

fn duration<'de, D: Deserializer<'de>>(input: D) -> Result<Duration, D::Error> {
    parse_duration(&String::deserialize(input)?).map_err(serde::de::Error::custom)
}

fn one_or_many<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a string or a list of strings")]
    enum Strings {
        One(String),
        Many(Vec<String>),
    }
    Ok(match Strings::deserialize(input)? {
        Strings::One(one) => vec![one],
        Strings::Many(many) => many,
    })
}
