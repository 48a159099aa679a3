//! The client's side of TLS and of CONNECT.

use std::io::{self, BufReader};
use std::net::TcpStream;
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned, SupportedProtocolVersion};

use super::{Connection, Message, Server};

pub type Secure = Connection<StreamOwned<ClientConnection, TcpStream>>;

#[expect(deprecated, reason = "it lacks only post-quantum key exchange")]
pub fn provider() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

pub fn certificates(pem: &str) -> Vec<CertificateDer<'static>> {
    CertificateDer::pem_slice_iter(pem.as_bytes()).map(Result::unwrap).collect()
}

pub fn roots(pem: &str) -> RootCertStore {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(certificates(pem));
    assert!(!roots.is_empty(), "{pem}");
    roots
}

impl Connection {
    /// Shakes hands as a client that expects `name` and trusts only the roots in `pem`.
    pub fn secure(self, name: &str, pem: &str) -> io::Result<Secure> {
        self.secure_with(name, pem, rustls::DEFAULT_VERSIONS)
    }

    pub fn secure_with(
        self,
        name: &str,
        pem: &str,
        versions: &[&'static SupportedProtocolVersion],
    ) -> io::Result<Secure> {
        let config = ClientConfig::builder_with_provider(provider())
            .with_protocol_versions(versions)
            .unwrap()
            .with_root_certificates(roots(pem))
            .with_no_client_auth();
        let name = ServerName::try_from(name.to_owned()).unwrap();
        let (mut client, mut socket) = (ClientConnection::new(Arc::new(config), name).unwrap(), self.0.into_inner());
        client.complete_io(&mut socket)?;
        Ok(Connection(BufReader::new(StreamOwned::new(client, socket))))
    }
}

impl Server {
    /// The local CA's certificate, in PEM.
    #[track_caller]
    pub fn authority(&self) -> String {
        self.control("GET", "ca.pem").header("Authorization", "").ok().text().to_owned()
    }

    pub fn connection(&self) -> Connection {
        Connection::to(self.address)
    }

    /// A request as a client sends it to its proxy.
    pub fn proxied(&self, method: &str, target: &str) -> Message {
        let mut message = Message::new(self.address, method, target);
        message.headers.set("Host", target.split('/').nth(2).unwrap_or(target));
        message
    }

    /// Sends a CONNECT that must succeed.
    #[track_caller]
    pub fn tunnel(&self, destination: &str) -> Connection {
        let mut connection = self.proxied("CONNECT", destination).open();
        connection.read_head().expect(200);
        connection
    }
}
