//! Exposes private code to the micro-benchmarks, the fuzz targets and the property tests.
//!
//! Start reading at `parsers.rs`, which has one check for each fuzz target. `properties.rs` runs the same checks as
//! ordinary tests.

#![allow(clippy::missing_panics_doc, reason = "these functions report a failure by panicking")]

pub mod parsers;
#[cfg(test)]
mod properties;

use std::sync::Arc;

use crate::Config;
use crate::api::request::caller;
use crate::api::{App, Options, ParsedRequest};
use crate::dialect::{Head, Link, ServerHosts};
use crate::engine::Engine;
use crate::imaging::Fonts;
use crate::outbound::Outbound;
use crate::store::{DataKey, SEGMENT, Store};

/// An `App` that parses and authenticates requests without any sockets.
pub struct TestApp(Arc<App>);

/// A request whose bucket, key and operation are known.
pub struct Routed(ParsedRequest);

impl TestApp {
    /// Creates an app with the default settings, except for the root account's secret key.
    #[must_use]
    pub fn new(secret_key: &str) -> Self {
        let mut config = Config::default();
        secret_key.clone_into(&mut config.secret_key);
        let engine = Engine::new(Store::open(None).unwrap(), config.restore_delay);
        // The store is closed at once, because nothing is stored here and closing it removes its temporary folder.
        engine.close();
        let options = Options {
            server_hosts: ServerHosts::default(),
            region: config.region.clone(),
            is_region_stated: false,
            is_appid_stated: false,
            strict: false,
            accept_any_key: false,
            auto_bucket: false,
            cors: None,
            callback_key_url: None,
        };
        Self(Arc::new(
            App::new(
                engine,
                config.accounts().unwrap(),
                Outbound::new(Vec::new()).unwrap(),
                Fonts::new(None).unwrap(),
                options,
            )
            .unwrap(),
        ))
    }

    #[must_use]
    pub fn route(&self, request: http::Request<()>) -> Routed {
        Routed(ParsedRequest::new(self.0.clone(), Head::from_loopback(request)))
    }

    /// Returns whether the request has a valid signature.
    #[must_use]
    pub fn verifies(&self, request: &Routed) -> bool {
        caller::authenticate(&request.0).is_ok_and(|caller| !caller.is_anonymous())
    }

    /// Returns a GET URL for `key` that is presigned by the root account, and the `Host` header to send with it.
    #[must_use]
    pub fn presign(&self, key: &str) -> (String, &'static str) {
        let link = Link { method: "GET", host: "localhost", bucket: "demo-1250000000", key, bucket_in_host: true };
        let now = crate::model::Time::real_now();
        (format!("http://{}", link.presign(&self.0.accounts.root, now..now.plus_days(1))), "demo-1250000000.localhost")
    }
}

/// One segment of object data (the 64 KiB that are encrypted together) and an encryption key, for the cipher benchmark.
pub struct Segment {
    key: DataKey,
    bytes: Vec<u8>,
}

impl Default for Segment {
    fn default() -> Self {
        let (key, _) = DataKey::generate(&TestApp::new("secret").0.engine.token_key()).unwrap();
        Self { key, bytes: vec![0; SEGMENT] }
    }
}

impl Segment {
    pub const SIZE: usize = SEGMENT;

    pub fn encrypt_and_decrypt(&mut self) {
        let tag = self.key.encrypt(0, true, &mut self.bytes).unwrap();
        self.key.decrypt(0, true, &mut self.bytes, &tag).unwrap();
    }
}
