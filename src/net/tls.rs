//! The server's side of TLS, with a certificate made for whatever name is asked for.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use rustls::{AlertDescription, CipherSuite, ProtocolVersion, ServerConfig};
use tokio_rustls::LazyConfigAcceptor;
use tokio_rustls::server::TlsStream;

use super::authority::Authority;
use super::departures::{Departures, Library, Visit};
use crate::model::{Error, Result, Time};
use crate::outbound::{Stream, crypto_provider};

const MAX_CERTIFICATES: usize = 256;
/// Node 22 and 24 drop a tunnel if our first bytes are there when they look, a millisecond or so after their hello.
/// They give no sign of having looked. On two cores with six busy loops they took up to 16 ms.
const NODE_HEAD_START: Duration = Duration::from_millis(25);

/// What is known of a connection before its handshake.
#[derive(Clone, Copy)]
pub struct Arrival<'a> {
    /// The name for a client that sends none, as for an IP address.
    pub addressed: &'a str,
    pub is_tunnelled: bool,
}

pub struct Secured<'a, S> {
    pub stream: TlsStream<S>,
    pub version: &'static str,
    /// The name that the client asked for, if the CA covers it.
    pub name: Option<String>,
    pub visit: Visit<'a>,
}

pub struct Tls {
    authority: Arc<Authority>,
    /// Each has the time at which its certificate was issued.
    configs: Mutex<HashMap<String, (Arc<ServerConfig>, Time)>>,
    /// The names outside the CA that have been logged.
    uncovered: Mutex<HashSet<String>>,
}

impl Tls {
    pub fn new(authority: Arc<Authority>) -> Self {
        Self { authority, configs: Mutex::default(), uncovered: Mutex::default() }
    }

    pub(super) async fn accept<'a, S: Stream>(
        &self,
        stream: S,
        Arrival { addressed, is_tunnelled }: Arrival<'_>,
        departures: &'a Departures,
    ) -> Option<Secured<'a, S>> {
        let hello = LazyConfigAcceptor::new(rustls::server::Acceptor::default(), stream).await;
        let hello = hello
            .inspect_err(|error| match tls_error(error) {
                Some(error) => departures.visit(&[]).explain(format_args!("a TLS handshake failed: {error}")),
                None => departures.note_empty(),
            })
            .ok()?;
        let suites: Vec<_> = hello.client_hello().cipher_suites().iter().map(|suite| u16::from(*suite)).collect();
        let visit = departures.visit(&suites);
        let name = hello.client_hello().server_name().unwrap_or(addressed).trim_end_matches('.').to_ascii_lowercase();
        let name = Some(name).filter(|name| self.check_covered(name, departures));
        let config = self.config(name.as_deref().unwrap_or("localhost")).await;
        let config = config.inspect_err(|error| tracing::error!("a TLS handshake failed: {error}")).ok()?;
        // Node's `fetch` and the Node hook, which need no head start, offer ALPN.
        if is_tunnelled && visit.library == Library::Node && hello.client_hello().alpn().is_none() {
            tokio::time::sleep(NODE_HEAD_START).await;
        }
        let stream = hello.into_stream(config).await;
        let stream = stream.inspect_err(|error| name.iter().for_each(|name| explain(error, name, &visit))).ok()?;
        let version =
            if stream.get_ref().1.protocol_version() == Some(ProtocolVersion::TLSv1_2) { "1.2" } else { "1.3" };
        Some(Secured { stream, version, name, visit })
    }

    /// Returns whether the CA covers `name`. If it does not, the log says so once.
    fn check_covered(&self, name: &str, departures: &Departures) -> bool {
        if self.authority.may_vouch_for(name) {
            return true;
        }
        departures.count_uncovered();
        let mut uncovered = self.uncovered.lock();
        if uncovered.len() >= MAX_CERTIFICATES {
            uncovered.clear();
        }
        if uncovered.insert(name.to_owned()) {
            tracing::warn!(
                "the local CA does not cover {name}, so a client that checks certificates will refuse it; add it to \
                 the bucket's domains in the config file or, if it names the server, use --host-alias {name}"
            );
        }
        false
    }

    async fn config(&self, name: &str) -> Result<Arc<ServerConfig>> {
        // The system's clock may have been corrected since a certificate was issued.
        let now = Time::real_now();
        if let Some((config, _)) =
            self.configs.lock().get(name).filter(|(_, issued)| (*issued..issued.plus_days(1)).contains(&now))
        {
            return Ok(config.clone());
        }
        let (chain, key) = self.authority.signer().await?.issue(name)?;
        let mut provider = Arc::unwrap_or_clone(crypto_provider());
        // Most clients ask for AES-256 first, which is slower at both ends.
        provider.cipher_suites.sort_by_key(|suite| suite.suite() != CipherSuite::TLS13_AES_128_GCM_SHA256);
        let builder = ServerConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()
            .map_err(Error::internal)?;
        let mut config = builder.with_no_client_auth().with_single_cert(chain, key).map_err(Error::internal)?;
        config.ignore_client_order = true;
        let config = Arc::new(config);
        let mut configs = self.configs.lock();
        // A certificate takes well under a millisecond to make again.
        if configs.len() >= MAX_CERTIFICATES {
            configs.clear();
        }
        configs.insert(name.to_owned(), (config.clone(), now));
        Ok(config)
    }
}

/// Returns `None` if the handshake ended only because the connection did.
fn tls_error(error: &std::io::Error) -> Option<&rustls::Error> {
    use AlertDescription::{CloseNotify, UserCanceled};
    let error = error.get_ref()?.downcast_ref()?;
    (!matches!(error, rustls::Error::AlertReceived(CloseNotify | UserCanceled))).then_some(error)
}

/// Explains a handshake that failed although the certificate for `name` is a good one.
fn explain(error: &std::io::Error, name: &str, visit: &Visit<'_>) {
    use AlertDescription::{BadCertificate, CertificateUnknown, DecryptError, UnknownCA};
    match tls_error(error) {
        None => visit.note_silent_departure(name),
        // Some versions of OpenSSL send their alert before they have changed to the handshake's keys.
        Some(
            rustls::Error::AlertReceived(UnknownCA | BadCertificate | CertificateUnknown | DecryptError)
            | rustls::Error::DecryptError,
        ) => visit.note_refusal(name),
        Some(error) => visit.explain(format_args!("a TLS handshake for {name} failed: {error}")),
    }
}
