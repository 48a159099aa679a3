//! The server's side of TLS, with a certificate made for whatever name is asked for.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use rustls::{AlertDescription, CipherSuite, ProtocolVersion, ServerConfig};
use tokio_rustls::LazyConfigAcceptor;
use tokio_rustls::server::TlsStream;

use super::authority::Authority;
use crate::model::{Error, Result};
use crate::outbound::{Stream, crypto_provider};

const MAX_CERTIFICATES: usize = 256;
/// Node 22 and 24 drop a tunnel if our first bytes are there when they look, a millisecond or so after their hello.
/// They give no sign of having looked. On two cores with six busy loops they took up to 16 ms.
const NODE_HEAD_START: Duration = Duration::from_millis(25);
/// How Node's list of cipher suites starts. curl's and Python's differ in the fourth.
const NODE_SUITES: [u16; 5] = [0x1302, 0x1303, 0x1301, 0xC02F, 0xC02B];

/// What is known of a connection before its handshake.
#[derive(Clone, Copy)]
pub struct Arrival<'a> {
    /// The name for a client that sends none, as for an IP address.
    pub addressed: &'a str,
    pub is_tunnelled: bool,
}

pub struct Tls {
    authority: Arc<Authority>,
    configs: Mutex<HashMap<String, Arc<ServerConfig>>>,
}

impl Tls {
    pub fn new(authority: Arc<Authority>) -> Self {
        Self { authority, configs: Mutex::default() }
    }

    /// Also gives the TLS version.
    pub async fn accept<S: Stream>(
        &self,
        stream: S,
        Arrival { addressed, is_tunnelled }: Arrival<'_>,
    ) -> Option<(TlsStream<S>, &'static str)> {
        let hello = LazyConfigAcceptor::new(rustls::server::Acceptor::default(), stream).await;
        let hello = hello.inspect_err(|error| explain(error, None)).ok()?;
        let name = hello.client_hello().server_name().unwrap_or(addressed).trim_end_matches('.').to_ascii_lowercase();
        let vouched = Some(name.as_str()).filter(|name| self.authority.may_vouch_for(name));
        if vouched.is_none() {
            tracing::warn!(
                "the local CA does not cover {name}, so a client that checks certificates will refuse it; add it to \
                 the bucket's domains in the config file or, if it names the server, use --host-alias {name}"
            );
        }
        let config = self.config(vouched.unwrap_or("localhost")).await;
        let config = config.inspect_err(|error| tracing::error!("a TLS handshake failed: {error}")).ok()?;
        if is_tunnelled && is_unhooked_node(&hello.client_hello()) {
            tokio::time::sleep(NODE_HEAD_START).await;
        }
        let stream = hello.into_stream(config).await.inspect_err(|error| explain(error, vouched)).ok()?;
        let version =
            if stream.get_ref().1.protocol_version() == Some(ProtocolVersion::TLSv1_2) { "1.2" } else { "1.3" };
        Some((stream, version))
    }

    async fn config(&self, name: &str) -> Result<Arc<ServerConfig>> {
        if let Some(config) = self.configs.lock().get(name) {
            return Ok(config.clone());
        }
        let (certificate, key) = self.authority.signer().await?.issue(name)?;
        let mut provider = Arc::unwrap_or_clone(crypto_provider());
        // Most clients ask for AES-256 first, which is slower at both ends.
        provider.cipher_suites.sort_by_key(|suite| suite.suite() != CipherSuite::TLS13_AES_128_GCM_SHA256);
        let builder = ServerConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()
            .map_err(Error::internal)?;
        let mut config =
            builder.with_no_client_auth().with_single_cert(vec![certificate], key).map_err(Error::internal)?;
        config.ignore_client_order = true;
        let config = Arc::new(config);
        let mut configs = self.configs.lock();
        // A certificate takes well under a millisecond to make again.
        if configs.len() >= MAX_CERTIFICATES {
            configs.clear();
        }
        configs.insert(name.to_owned(), config.clone());
        Ok(config)
    }
}

/// Node's `fetch` and the Node hook, which need no head start, offer ALPN.
fn is_unhooked_node(hello: &rustls::server::ClientHello<'_>) -> bool {
    let suites = hello.cipher_suites().iter().map(|suite| u16::from(*suite));
    hello.alpn().is_none() && suites.take(NODE_SUITES.len()).eq(NODE_SUITES)
}

/// Logs a failed handshake, unless the client merely left. `vouched` is the name that it got a good certificate for.
fn explain(error: &std::io::Error, vouched: Option<&str>) {
    use AlertDescription::{BadCertificate, CertificateUnknown, CloseNotify, UnknownCA, UserCanceled};
    match (error.get_ref().and_then(|cause| cause.downcast_ref()), vouched) {
        (None | Some(rustls::Error::AlertReceived(CloseNotify | UserCanceled)), _) => {}
        (Some(rustls::Error::AlertReceived(UnknownCA | BadCertificate | CertificateUnknown)), Some(name)) => {
            tracing::warn!(
                "a TLS handshake failed: the client refused the certificate for {name}; have it trust the local CA, \
                 which `localcos run` and `localcos env` put in the file $SSL_CERT_FILE"
            );
        }
        _ => tracing::warn!("a TLS handshake failed: {error}"),
    }
}
