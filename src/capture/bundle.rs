//! The files of trusted certificates. Most variables replace a program's roots rather than add to them.

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use rustls::pki_types::CertificateDer;
use rustls_native_certs::{load_certs_from_paths, load_native_certs};

use super::Changes;
use super::folder::save;

/// The system's roots come from the file that this one names, if it is set.
const SYSTEM_VARIABLE: &str = "SSL_CERT_FILE";
const OTHER_VARIABLES: [&str; 4] = ["REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "NODE_EXTRA_CA_CERTS", "AWS_CA_BUNDLE"];

/// Points each variable at a file with the local CA, the system's roots and whatever it named before.
pub fn install(folder: &Path, authority_pem: &[u8]) -> io::Result<Changes> {
    let system = load_native_certs().certs;
    let common = [authority_pem, &to_pem(&system)?].concat();
    let common_path = folder.join("ca-bundle.pem");
    save(&common_path, &common)?;
    let system: HashSet<_> = system.into_iter().collect();
    let mut changes = vec![(SYSTEM_VARIABLE, Some(common_path.clone().into()))];
    for name in OTHER_VARIABLES {
        let mut own = own_roots(name);
        own.retain(|root| !system.contains(root));
        let mut path = common_path.clone();
        if !own.is_empty() {
            path.set_file_name(format!("{}.pem", name.to_ascii_lowercase()));
            save(&path, [&common[..], &to_pem(&own)?].concat())?;
        }
        changes.push((name, Some(path.into())));
    }
    Ok(changes)
}

fn own_roots(variable: &str) -> Vec<CertificateDer<'static>> {
    let path = std::env::var_os(variable).filter(|path| Some(path) != std::env::var_os(SYSTEM_VARIABLE).as_ref());
    match path.map(PathBuf::from) {
        // requests takes a folder too.
        Some(folder) if folder.is_dir() => load_certs_from_paths(None, Some(&folder)).certs,
        file => load_certs_from_paths(file.as_deref(), None).certs,
    }
}

fn to_pem(roots: &[CertificateDer<'_>]) -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    for root in roots {
        text.extend(b"-----BEGIN CERTIFICATE-----\n");
        for line in root.chunks(48) {
            writeln!(text, "{}", STANDARD.encode(line))?;
        }
        text.extend(b"-----END CERTIFICATE-----\n");
    }
    Ok(text)
}
