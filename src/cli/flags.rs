//! The settings that come from command-line flags and environment variables. A flag overrides a variable, and a
//! variable overrides the config file.

use std::io;
use std::path::PathBuf;

use clap::builder::{OsStringValueParser, TypedValueParser};

use crate::Config;
use crate::config::resolve_argument;
use crate::model::clock::parse_duration;

// The headings under which `--help` groups the flags.
const SERVER: &str = "Server";
const BUCKETS: &str = "Buckets and objects";
const ACCOUNTS: &str = "Accounts and signatures";
const OUTGOING: &str = "Outgoing requests";
const CONNECTING: &str = "Connecting programs";

/// The settings that every command accepts. Values are kept as text, and an empty value counts as unset, because
/// compose files pass an empty value for a variable that is not set.
#[derive(clap::Args)]
pub struct Flags {
    /// Listen on this address; port 0 picks a free port (repeatable) [default: 127.0.0.1:9400]
    #[arg(long, global = true, help_heading = SERVER, env = "LOCALCOS_LISTEN", value_name = "ADDR", value_delimiter = ',')]
    listen: Vec<String>,
    /// Store data in this folder; writes are synced to disk before each response [default: a temporary folder]
    #[arg(long, global = true, help_heading = SERVER, env = "LOCALCOS_DATA", value_name = "DIR", value_parser = path())]
    data: Option<PathBuf>,
    /// Read settings from this TOML file
    #[arg(long, global = true, help_heading = SERVER, env = "LOCALCOS_CONFIG", value_name = "FILE", value_parser = path())]
    config: Option<PathBuf>,
    /// Log every request, not only refused requests
    #[arg(long, global = true, help_heading = SERVER, env = "LOCALCOS_LOG_REQUESTS", value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    log_requests: Option<String>,

    #[arg(
        long,
        global = true, help_heading = BUCKETS,
        env = "LOCALCOS_BUCKET",
        value_name = "SPEC",
        value_delimiter = ',',
        help = "Create this bucket if it does not exist: NAME, NAME:public-read or oss://NAME (repeatable)"
    )]
    bucket: Vec<String>,
    /// Load objects from this folder: each subfolder is a bucket, and each file is an object
    #[arg(long, global = true, help_heading = BUCKETS, env = "LOCALCOS_SEED", value_name = "DIR", value_parser = path())]
    seed: Option<PathBuf>,
    /// Create a missing bucket when a signed request names it
    #[arg(long, global = true, help_heading = BUCKETS, env = "LOCALCOS_AUTO_BUCKET", value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    auto_bucket: Option<String>,
    /// Allow cross-origin requests from this origin to every bucket that has no CORS rules (repeatable)
    #[arg(long, global = true, help_heading = BUCKETS, env = "LOCALCOS_CORS", value_name = "ORIGIN", value_delimiter = ',')]
    cors: Vec<String>,
    /// The region of buckets from --bucket, --seed or --config [default: from each request's host, or ap-guangzhou]
    #[arg(long, global = true, help_heading = BUCKETS, env = "LOCALCOS_REGION")]
    region: Option<String>,
    /// How long restoring an archived object takes [default: 3s]
    #[arg(long, global = true, help_heading = BUCKETS, env = "LOCALCOS_RESTORE_DELAY", value_name = "DURATION")]
    restore_delay: Option<String>,
    /// The font file for text watermarks [default: a system font]
    #[arg(long, global = true, help_heading = BUCKETS, env = "LOCALCOS_FONT", value_name = "FILE", value_parser = path())]
    font: Option<PathBuf>,

    #[arg(
        long,
        global = true, help_heading = ACCOUNTS,
        env = "LOCALCOS_SECRET_ID",
        value_name = "ID",
        help = "The root account's key id [default: AKIDlocal]"
    )]
    secret_id: Option<String>,
    /// The root account's secret key [default: local-secret]
    #[arg(long, global = true, help_heading = ACCOUNTS, env = "LOCALCOS_SECRET_KEY", value_name = "KEY", hide_env_values = true)]
    secret_key: Option<String>,
    /// The APPID to append to bucket names that have none [default: 1250000000]
    #[arg(long, global = true, help_heading = ACCOUNTS, env = "LOCALCOS_APPID", value_name = "NUMBER")]
    appid: Option<String>,
    /// Do not verify signatures; an unknown key acts as the root account, and a known key keeps its own permissions
    #[arg(long, global = true, help_heading = ACCOUNTS, env = "LOCALCOS_ACCEPT_ANY_KEY", value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    accept_any_key: Option<String>,
    /// Another host name of this server; a signature made for one name is valid for the others (repeatable)
    #[arg(long, global = true, help_heading = ACCOUNTS, env = "LOCALCOS_HOST_ALIAS", value_name = "NAME[:PORT]", value_delimiter = ',')]
    host_alias: Vec<String>,
    /// Apply the rules for buckets created since 2024, check each request's region, and require exact signatures
    #[arg(long, global = true, help_heading = ACCOUNTS, env = "LOCALCOS_STRICT", value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    strict: Option<String>,

    /// Allow origin-pull, upload callbacks and the proxy to connect to this host (repeatable)
    #[arg(long, global = true, help_heading = OUTGOING, env = "LOCALCOS_ALLOW_OUTBOUND", value_name = "HOST[:PORT]", value_delimiter = ',')]
    allow_outbound: Vec<String>,
    /// Post an event to this URL whenever an object is created, removed or restored (repeatable)
    #[arg(
        long,
        global = true, help_heading = OUTGOING,
        env = "LOCALCOS_WEBHOOK",
        value_name = "URL",
        value_delimiter = ',',
        hide_env_values = true
    )]
    webhook: Vec<String>,
    /// The URL that OSS callbacks name for their public key; localcos serves one on gosspublic.alicdn.com itself
    #[arg(long, global = true, help_heading = OUTGOING, env = "LOCALCOS_CALLBACK_KEY_URL", value_name = "URL")]
    callback_key_url: Option<String>,

    /// How run and env redirect a program's requests to the server: auto, kernel, hooks or proxy [default: auto]
    #[arg(long, global = true, help_heading = CONNECTING, env = "LOCALCOS_CAPTURE", value_name = "MODE")]
    capture: Option<String>,
    /// Under run, and in shells set up by env, refuse non-storage hosts unless --allow-outbound lists them
    #[arg(long, global = true, help_heading = CONNECTING, env = "LOCALCOS_OFFLINE", value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    offline: Option<String>,
    /// Do not set or change this environment variable in run, env, --share or the test fixtures (repeatable)
    #[arg(long, global = true, help_heading = CONNECTING, env = "LOCALCOS_UNSET", value_name = "NAME", value_delimiter = ',')]
    unset: Vec<String>,
    /// Run a DNS server on this address, such as 0.0.0.0:53, that resolves the storage host names to this server
    #[arg(long, global = true, help_heading = CONNECTING, env = "LOCALCOS_DNS", value_name = "ADDR")]
    dns: Option<String>,
    /// Write the CA certificate, environment variables and the files they load to this folder, for containers to mount
    #[arg(long, global = true, help_heading = CONNECTING, env = "LOCALCOS_SHARE", value_name = "DIR", value_parser = path())]
    share: Option<PathBuf>,
}

fn path() -> impl TypedValueParser<Value = PathBuf> {
    OsStringValueParser::new().map(PathBuf::from)
}

impl Flags {
    pub fn has_listen(&self) -> bool {
        self.listen.iter().any(|address| !address.trim().is_empty())
    }

    /// Reads the config file, or returns the defaults if there is none.
    pub fn read_file(&mut self) -> io::Result<Config> {
        resolve_path("config", self.config.take())?.map_or_else(|| Ok(Config::default()), Config::load)
    }

    /// Overrides the settings in `config` with the flags and variables that are set.
    pub fn apply(self, mut config: Config) -> io::Result<Config> {
        config.data = resolve_path("data", self.data)?.or(config.data);
        config.seed = resolve_path("seed", self.seed)?.or(config.seed);
        config.font = resolve_path("font", self.font)?.or(config.font);
        config.share = resolve_path("share", self.share)?.or(config.share);
        set_list(&mut config.listen, self.listen);
        set_list(&mut config.host_alias, self.host_alias);
        set("accept-any-key", &mut config.accept_any_key, self.accept_any_key, parse_bool)?;
        set_list(&mut config.bucket, self.bucket);
        set_list(&mut config.allow_outbound, self.allow_outbound);
        set_list(&mut config.webhook, self.webhook);
        set_list(&mut config.cors, self.cors);
        set_list(&mut config.unset, self.unset);
        set("callback-key-url", &mut config.callback_key_url, self.callback_key_url, |text| Ok(Some(text.to_owned())))?;
        set("dns", &mut config.dns, self.dns, |text| Ok(Some(text.to_owned())))?;
        set("auto-bucket", &mut config.auto_bucket, self.auto_bucket, parse_bool)?;
        let text = |text: &str| Ok(text.to_owned());
        set("secret-id", &mut config.secret_id, self.secret_id, text)?;
        set("secret-key", &mut config.secret_key, self.secret_key, text)?;
        let is_given = |flag: &Option<String>| flag.as_ref().is_some_and(|text| !text.trim().is_empty());
        config.sets_region |= is_given(&self.region);
        config.sets_appid |= is_given(&self.appid);
        set("region", &mut config.region, self.region, text)?;
        set("appid", &mut config.appid, self.appid, |text| {
            text.parse().map_err(|_| format!("{text:?} is not a number"))
        })?;
        set("restore-delay", &mut config.restore_delay, self.restore_delay, parse_duration)?;
        set("strict", &mut config.strict, self.strict, parse_bool)?;
        set("log-requests", &mut config.log_requests, self.log_requests, parse_bool)?;
        set("capture", &mut config.capture, self.capture, |text| {
            text.parse().map_err(|_| format!("{text:?} is not auto, kernel, hooks or proxy"))
        })?;
        set("offline", &mut config.offline, self.offline, parse_bool)?;
        Ok(config)
    }
}

fn resolve_path(name: &str, given: Option<PathBuf>) -> io::Result<Option<PathBuf>> {
    let resolved = given.filter(|path| !path.as_os_str().is_empty()).map(resolve_argument).transpose();
    resolved.map_err(|cause| io::Error::other(format!("--{name}: {cause}")))
}

fn set<T>(
    name: &str,
    setting: &mut T,
    given: Option<String>,
    parse: impl Fn(&str) -> Result<T, String>,
) -> io::Result<()> {
    if let Some(text) = given.filter(|text| !text.trim().is_empty()) {
        *setting = parse(text.trim()).map_err(|cause| io::Error::other(format!("--{name}: {cause}")))?;
    }
    Ok(())
}

fn set_list(setting: &mut Vec<String>, mut given: Vec<String>) {
    given.retain(|item| !item.trim().is_empty());
    if !given.is_empty() {
        *setting = given;
    }
}

pub fn parse_bool(text: &str) -> Result<bool, String> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "1" | "yes" | "on" => Ok(true),
        "false" | "0" | "no" | "off" => Ok(false),
        _ => Err(format!("{text:?} is neither true nor false")),
    }
}
