//! The server's settings, and the TOML config file from which they can be loaded.
//!
//! Start reading at [`Config`] in this file. `tables.rs` parses the account and bucket tables, and `declared.rs`
//! validates the settings and converts them to the types that the server uses. `origins.rs` handles `--cors`, and
//! `paths.rs` expands `~` and variables in paths.

mod declared;
mod origins;
mod paths;
mod tables;

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Deserializer};

pub use self::declared::OSS_PREFIX;
pub use self::paths::resolve_argument;
use crate::model::clock::parse_duration;
use crate::model::text::decode_document;

/// The settings for starting a [`Server`](crate::Server). Each field corresponds to the flag of the same name.
#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
#[expect(clippy::struct_excessive_bools, reason = "independent switches, not states")]
pub struct Config {
    /// The addresses to listen on. Port 0 picks a free port.
    #[serde(deserialize_with = "one_or_many")]
    pub listen: Vec<String>,
    /// The folder in which data is stored. If this is `None`, the server uses a temporary folder and removes it at
    /// shutdown.
    pub data: Option<PathBuf>,
    /// The buckets to create if they are missing, each written as `NAME`, `NAME:public-read` or `oss://NAME`.
    #[serde(deserialize_with = "one_or_many")]
    pub bucket: Vec<String>,
    /// A folder to load as seed data. Its subfolders become buckets, and their files become objects.
    pub seed: Option<PathBuf>,
    /// The root account's key ID.
    pub secret_id: String,
    /// The root account's secret key.
    pub secret_key: String,
    /// The APPID (Tencent's numeric account suffix) that is appended to a COS bucket name in the settings, unless the
    /// name already ends in one.
    pub appid: u64,
    /// The region of the buckets that these settings create, and of buckets that are created through a host name
    /// without a region.
    pub region: String,
    /// Whether to skip the verification of signatures. An unknown access key then acts as the root account, and a known
    /// access key keeps its own permissions.
    pub accept_any_key: bool,
    /// Other host names of this server, each written as `NAME[:PORT]`.
    #[serde(deserialize_with = "one_or_many")]
    pub host_alias: Vec<String>,
    /// The hosts that the server may connect to, each written as `HOST[:PORT]`.
    #[serde(deserialize_with = "one_or_many")]
    pub allow_outbound: Vec<String>,
    /// The URLs that are notified of every object event, such as an upload or a deletion.
    #[serde(deserialize_with = "one_or_many")]
    pub webhook: Vec<String>,
    /// The time that is needed to restore an archived object.
    #[serde(deserialize_with = "duration")]
    pub restore_delay: Duration,
    /// Whether to enforce the rules that the cloud applies only to newer buckets and accounts, check each request's
    /// region, and require exact signatures. "Strict mode and cautions" in `docs/configuration.md` lists these rules.
    pub strict: bool,
    /// A font file for text watermarks, which is preferred to the system's fonts.
    pub font: Option<PathBuf>,
    /// Whether to log every request, instead of only the refused ones.
    pub log_requests: bool,
    /// Whether a flag, an environment variable or the config file set `region`, even if only to its default value.
    #[serde(skip)]
    pub(crate) sets_region: bool,
    /// Whether a flag, an environment variable or the config file set `appid`.
    #[serde(skip)]
    pub(crate) sets_appid: bool,
    pub(crate) callback_key_url: Option<String>,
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

/// The mechanisms that `localcos run` and `localcos env` use to direct a program's requests to the server.
/// `docs/capture.md` describes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, strum::EnumString)]
#[serde(rename_all = "lowercase")]
#[strum(ascii_case_insensitive)]
pub enum CaptureMode {
    /// Uses every mechanism that the system supports.
    Auto,
    /// Works like `Auto`, except that the program is not run if the kernel cannot redirect its connections.
    Kernel,
    /// Uses environment variables, and hooks: small pieces of code that the Java, Node, Python and PHP runtimes load.
    Hooks,
    /// Uses only environment variables, such as the proxy variables.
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
            callback_key_url: None,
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
    /// Reads a TOML config file. Relative paths in the file are resolved from the file's folder, and `~` and
    /// environment variables in paths are expanded.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be read, or has an unknown key or an invalid value. The message includes the line
    /// number.
    pub fn load(path: impl AsRef<Path>) -> io::Result<Self> {
        let path = path.as_ref();
        let invalid =
            |cause: &dyn std::fmt::Display| io::Error::other(format!("config file {}: {cause}", path.display()));
        let bytes = std::fs::read(path).map_err(|error| invalid(&error))?;
        let text = decode_document(&bytes).map_err(|error| invalid(&error))?;
        let mut config: Self = toml::from_str(&text).map_err(|error| invalid(&describe_toml_error(&error, &text)))?;
        let table =
            toml::de::DeTable::parse(&text).map_err(|error| invalid(&describe_toml_error(&error, &text)))?.into_inner();
        (config.sets_region, config.sets_appid) = (table.contains_key("region"), table.contains_key("appid"));
        let Self { data, seed, font, share, .. } = &mut config;
        for (key, setting) in [("data", data), ("seed", seed), ("font", font), ("share", share)] {
            if let Some(written) = setting {
                *written = paths::resolve(written, &path.with_file_name(""))
                    .map_err(|cause| invalid(&format_args!("{key}: {cause}")))?;
            }
        }
        Ok(config)
    }

    /// Returns whether the user chose the region. A program that uses localcos as a library cannot set `sets_region`,
    /// so a `region` other than the default also counts as chosen.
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

/// Formats a TOML error as one line. The message never includes a secret from the file.
fn describe_toml_error(error: &toml::de::Error, text: &str) -> String {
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
