//! The state and the settings that all storage requests share.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};

use http::Uri;
use parking_lot::Mutex;
use tokio::sync::Semaphore;

use super::object::callback::CallbackKey;
use super::unbound_grants::UnboundGrants;
use crate::access::Accounts;
use crate::dialect::{Dialect, ServerHosts, address};
use crate::engine::Engine;
use crate::imaging::{Fonts, Processor};
use crate::model::settings::cors::Cors;
use crate::model::text::ShortText;
use crate::model::{BucketId, Result, Time, random};
use crate::outbound::Outbound;

const MAX_BACKGROUND_PULLS: usize = 256;

/// The shared state of one server's storage API.
pub struct App {
    pub engine: Engine,
    pub accounts: Accounts,
    pub outbound: Outbound,
    pub options: Options,
    pub images: Processor,
    /// The number of origin pulls in progress for each bucket and key. An origin pull downloads a missing object from
    /// another HTTP server (see `object/get/pull.rs`).
    pub(super) pulls: Mutex<HashMap<(BucketId, String), usize>>,
    /// Limits the number of origin pulls that run in the background.
    pub(super) background_pulls: Semaphore,
    pub(super) unbound_grants: UnboundGrants,
    pub callback_key: CallbackKey,
    /// The serial number for the next request id. The high 32 bits hold a random number that identifies this process,
    /// and the low 32 bits hold a counter.
    serial: AtomicU64,
}

/// The settings that affect how storage requests are served.
#[expect(clippy::struct_excessive_bools, reason = "independent settings, not states")]
pub struct Options {
    pub server_hosts: ServerHosts,
    pub region: String,
    /// Whether the user set `region` explicitly. If false, `region` is the default.
    pub is_region_stated: bool,
    /// Whether the user set the root account's APPID explicitly.
    pub is_appid_stated: bool,
    pub strict: bool,
    pub accept_any_key: bool,
    pub auto_bucket: bool,
    /// The CORS rules from `--cors`. They apply to buckets that have no CORS rules of their own.
    pub cors: Option<Cors>,
    /// The URL that OSS's callbacks name for their public key, from `--callback-key-url`.
    pub callback_key_url: Option<Uri>,
}

impl App {
    pub fn new(engine: Engine, accounts: Accounts, outbound: Outbound, fonts: Fonts, options: Options) -> Result<Self> {
        let process = u64::from(u16::from_be_bytes(random()?) | 0x1000);
        Ok(Self {
            callback_key: CallbackKey::new(engine.callback_seed()),
            engine,
            accounts,
            outbound,
            options,
            images: Processor::new(fonts),
            pulls: Mutex::default(),
            background_pulls: Semaphore::new(MAX_BACKGROUND_PULLS),
            unbound_grants: UnboundGrants::default(),
            serial: AtomicU64::new(process << 32 | 0x1000),
        })
    }

    pub fn custom_domains(&self) -> Vec<String> {
        self.options.server_hosts.custom_domains(&self.engine.buckets()).map(str::to_ascii_lowercase).collect()
    }

    /// Returns whether the host `name` is a vendor's storage host or a bucket's custom domain. `name` must be in lower
    /// case.
    pub fn is_emulated_host(&self, name: &str) -> bool {
        address::is_emulated(name, &self.options.server_hosts, &self.engine.buckets())
    }

    pub(super) fn request_id(&self, dialect: &Dialect, time: Time) -> ShortText {
        dialect.identifiers.request_id(time, self.serial.fetch_add(1, Ordering::Relaxed))
    }
}
