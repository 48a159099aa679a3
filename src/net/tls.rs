//! The server's side of TLS, with a certificate made for whatever name is asked for.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;
use rustls::{ProtocolVersion, ServerConfig};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio_rustls::LazyConfigAcceptor;
use tokio_rustls::server::TlsStream;

use crate::control::Authority;
use crate::model::{Error, Result};
use crate::outbound::crypto_provider;

const MOST_CERTIFICATES: usize = 256;

#[derive(Default)]
pub struct Tls {
    configs: Mutex<HashMap<String, Arc<ServerConfig>>>,
}

impl Tls {
    /// `addressed` is the name for a client that sends none, as for an IP address. Also gives the TLS version.
    pub async fn accept<S: AsyncRead + AsyncWrite + Unpin>(
        &self,
        authority: &Authority,
        stream: S,
        addressed: &str,
    ) -> Result<(TlsStream<S>, &'static str)> {
        let hello =
            LazyConfigAcceptor::new(rustls::server::Acceptor::default(), stream).await.map_err(Error::internal)?;
        let name = hello.client_hello().server_name().unwrap_or(addressed).trim_end_matches('.').to_ascii_lowercase();
        let name = if authority.may_vouch_for(&name) {
            name
        } else {
            tracing::warn!(
                "a client that checks certificates will refuse this one; start localcos with --host-alias {name}"
            );
            "localhost".to_owned()
        };
        let stream = hello.into_stream(self.config(authority, &name).await?).await.map_err(|error| {
            Error::internal(format_args!(
                "{error}; does the client trust the local CA for {name}? `localcos env` prints the variables"
            ))
        })?;
        let version =
            if stream.get_ref().1.protocol_version() == Some(ProtocolVersion::TLSv1_2) { "1.2" } else { "1.3" };
        Ok((stream, version))
    }

    async fn config(&self, authority: &Authority, name: &str) -> Result<Arc<ServerConfig>> {
        if let Some(config) = self.configs.lock().get(name) {
            return Ok(config.clone());
        }
        let (certificate, key) = authority.signer().await?.issue(name)?;
        let builder = ServerConfig::builder_with_provider(crypto_provider())
            .with_safe_default_protocol_versions()
            .map_err(Error::internal)?;
        let config =
            Arc::new(builder.with_no_client_auth().with_single_cert(vec![certificate], key).map_err(Error::internal)?);
        let mut configs = self.configs.lock();
        // A certificate takes well under a millisecond to make again.
        if configs.len() >= MOST_CERTIFICATES {
            configs.clear();
        }
        configs.insert(name.to_owned(), config.clone());
        Ok(config)
    }
}
