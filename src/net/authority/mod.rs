//! The local certificate authority (CA), which issues the server's TLS certificates. The CA is created at first use, so
//! that start-up does not wait for it.
//!
//! Start reading at [`Authority`] in this file. `files.rs` stores the CA on disk, and `validity.rs` checks the dates of
//! its certificate.

mod files;
mod validity;

use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rcgen::{
    BasicConstraints, CertificateParams, CidrSubnet, DistinguishedName, DnType, ExtendedKeyUsagePurpose,
    GeneralSubtree, IsCa, Issuer, KeyPair, KeyUsagePurpose, NameConstraints,
};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio::sync::Mutex;

use self::files::{Files, subject_of};
use self::validity::is_valid_now;
use crate::dialect::{self, ServerHosts};
use crate::model::host::{as_ip, subdomain_of};
use crate::model::{Error, Result, Time, random};

/// Apple's systems refuse a server certificate that is valid for more than 825 days.
const SERVER_DAYS: u32 = 800;
const AUTHORITY_DAYS: u32 = 30 * 365;

pub struct Authority {
    /// The folder in which the CA is stored, or `None` if the CA exists only in memory.
    folder: Option<PathBuf>,
    /// The domains and IP addresses for which the CA may issue certificates, in addition to the loopback addresses.
    names: Vec<String>,
    signer: Mutex<Option<Arc<Signer>>>,
}

pub struct Signer {
    pem: String,
    issuer: Issuer<'static, KeyPair>,
}

impl From<rcgen::Error> for Error {
    fn from(error: rcgen::Error) -> Self {
        Self::internal(format_args!("certificate error: {error}"))
    }
}

impl Authority {
    pub fn new(folder: Option<&Path>, own: &ServerHosts) -> Self {
        let vendors = dialect::ALL.iter().flat_map(|dialect| dialect.profile.domains).copied();
        let declared = own.names().chain(own.declared_domains());
        let mut names: Vec<_> = vendors.chain(declared).map(|name| name.trim_matches(['[', ']']).to_owned()).collect();
        names.sort_unstable();
        names.dedup();
        Self { folder: folder.map(Path::to_owned), names, signer: Mutex::default() }
    }

    pub fn covers(&self, name: &str) -> bool {
        match as_ip(name) {
            Some(ip) => ip.is_loopback() || self.names.iter().any(|own| as_ip(own) == Some(ip)),
            None => self.names.iter().any(|domain| subdomain_of(name, domain).is_some()),
        }
    }

    /// Returns the CA's own certificate in PEM format.
    pub async fn certificate(&self) -> Result<String> {
        Ok(self.signer().await?.pem.clone())
    }

    /// Saves a copy of the CA in `folder`, where a later server can load it.
    pub(super) async fn copy_to(&self, folder: PathBuf) -> Result<()> {
        if Some(&folder) == self.folder.as_ref() {
            return Ok(());
        }
        let (signer, names) = (self.signer().await?, self.names.clone());
        tokio::task::spawn_blocking(move || Files::replace(&folder, signer.issuer.key(), &names, &signer.pem)).await?
    }

    /// Returns the signer, and loads it at first use. Loads it again if a correction of the system clock has made the
    /// CA's certificate invalid.
    pub(super) async fn signer(&self) -> Result<Arc<Signer>> {
        let mut current = self.signer.lock().await;
        if let Some(signer) = current.as_ref().filter(|signer| is_valid_now(&signer.pem)) {
            return Ok(signer.clone());
        }
        let (folder, names, expired) = (self.folder.clone(), self.names.clone(), current.clone());
        let load = move || match folder {
            Some(folder) => Signer::load(&folder, &names).map_err(|error| {
                Error::internal(format_args!("cannot set up the local CA in {}: {error}", folder.display()))
            }),
            None => Signer::in_memory(&names, expired.as_deref()),
        };
        Ok(current.insert(Arc::new(tokio::task::spawn_blocking(load).await??)).clone())
    }
}

impl Signer {
    /// Loads or creates the CA. If `names` has changed, the CA gets a new certificate with the same key, so that
    /// clients that trust the old certificate keep working.
    fn load(folder: &Path, names: &[String]) -> Result<Self> {
        let (files, key) = Files::open(folder)?;
        let params = authority_parameters(&key, names)?;
        let pem = files.certificate(&key, names, || Ok(params.self_signed(&key)?.pem()))?;
        Ok(Self { pem, issuer: Issuer::new(params, key) })
    }

    /// Creates a CA that is not stored. If the CA replaces one whose certificate is `expired`, it keeps that CA's key.
    fn in_memory(names: &[String], expired: Option<&Self>) -> Result<Self> {
        let key = expired.map_or_else(quick_key, |expired| KeyPair::try_from(expired.issuer.key().serialized_der()))?;
        let params = authority_parameters(&key, names)?;
        Ok(Self { pem: params.self_signed(&key)?.pem(), issuer: Issuer::new(params, key) })
    }

    /// Issues a certificate for `name`, and returns its chain and its private key.
    ///
    /// The certificate has the extensions that strict verification requires, because Python 3.13 verifies strictly by
    /// default. The chain ends with the CA's certificate, because Chromium searches the chain for the key that
    /// `localcos browser` tells it to trust (see `capture/browser.rs`).
    pub fn issue(&self, name: &str) -> Result<(Vec<CertificateDer<'static>>, PrivateKeyDer<'static>)> {
        let mut params = parameters("localcos server", vec![name.to_owned()], SERVER_DAYS)?;
        params.is_ca = IsCa::ExplicitNoCa;
        params.use_authority_key_identifier_extension = true;
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth];
        let key = quick_key()?;
        let authority = CertificateDer::from_pem_slice(self.pem.as_bytes()).map_err(Error::internal)?;
        let chain = vec![params.signed_by(&key, &self.issuer)?.into(), authority];
        Ok((chain, PrivateKeyDer::Pkcs8(key.serialize_der().into())))
    }
}

/// Generates a P-256 key, which is many times as fast to generate and to sign with as the default P-384 key.
fn quick_key() -> Result<KeyPair, rcgen::Error> {
    KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256)
}

fn authority_parameters(key: &KeyPair, names: &[String]) -> Result<CertificateParams> {
    let mut params = parameters(&subject_of(key), Vec::new(), AUTHORITY_DAYS)?;
    params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
    params.name_constraints = Some(constraints(names));
    Ok(params)
}

fn parameters(subject: &str, names: Vec<String>, days: u32) -> Result<CertificateParams> {
    let mut params = CertificateParams::new(names)?;
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, subject);
    let mut serial = random::<16>()?;
    serial[0] = serial[0] & 0x3F | 0x40;
    params.serial_number = Some(serial.to_vec().into());
    // The certificate is valid from yesterday, so that clients whose clocks are behind accept it.
    let start = Time::from_seconds(Time::real_now().seconds() - 86_400);
    let instant =
        |time: Time| rcgen::date_time_ymd(1970, 1, 1) + std::time::Duration::from_secs(time.seconds().unsigned_abs());
    (params.not_before, params.not_after) = (instant(start), instant(start.plus_days(days)));
    Ok(params)
}

/// Restricts the CA to `names` and the loopback addresses, so that the CA cannot be used to impersonate any other host
/// to a client that trusts it.
fn constraints(names: &[String]) -> NameConstraints {
    let network = |ip: IpAddr, prefix| GeneralSubtree::IpAddress(CidrSubnet::from_addr_prefix(ip, prefix));
    let mut permitted_subtrees =
        vec![network([127, 0, 0, 0].into(), 8), network(std::net::Ipv6Addr::LOCALHOST.into(), 128)];
    permitted_subtrees.extend(names.iter().map(|name| match as_ip(name) {
        Some(ip) => network(ip, if ip.is_ipv4() { 32 } else { 128 }),
        None => GeneralSubtree::DnsName(name.clone()),
    }));
    NameConstraints { permitted_subtrees, excluded_subtrees: Vec::new() }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn public_key(signer: &Signer) -> &[u8] {
        signer.issuer.key().public_key_raw()
    }

    #[test]
    fn ca_in_memory_keeps_its_key_when_it_is_renewed_and_when_it_is_saved() {
        let names = ["myqcloud.com".to_owned()];
        let first = Signer::in_memory(&names, None).unwrap();
        assert_ne!(public_key(&Signer::in_memory(&names, None).unwrap()), public_key(&first));
        assert_eq!(public_key(&Signer::in_memory(&names, Some(&first)).unwrap()), public_key(&first));

        let folder = tempfile::tempdir().unwrap();
        Files::replace(folder.path(), first.issuer.key(), &names, &first.pem).unwrap();
        let loaded = Signer::load(folder.path(), &names).unwrap();
        assert_eq!((public_key(&loaded), &loaded.pem), (public_key(&first), &first.pem));
    }
}
