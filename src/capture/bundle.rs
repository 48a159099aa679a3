//! Writes the CA bundles, which are the files of certificates that make a program trust the local CA. A program finds
//! its bundle through a CA variable, such as `SSL_CERT_FILE`. Each bundle includes the system's root certificates,
//! because most CA variables replace a program's roots instead of adding to them.

use std::collections::HashSet;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use pem::{EncodeConfig, LineEnding, Pem};
use rustls::pki_types::CertificateDer;
use rustls_native_certs::{load_certs_from_paths, load_native_certs};

use super::environment::{Changes, Inherited};
use super::folder::{PREFIX, is_temporary, save, save_with_mode};
use crate::system;

pub const AUTHORITY_FILE: &str = "ca.pem";
pub const BUNDLE_FILE: &str = "ca-bundle.pem";
/// If this variable is set, the system's root certificates are loaded from the file that it names.
const SYSTEM_VARIABLE: &str = "SSL_CERT_FILE";
const AWS_VARIABLE: &str = "AWS_CA_BUNDLE";
const OTHER_VARIABLES: [&str; 4] = ["REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "NODE_EXTRA_CA_CERTS", AWS_VARIABLE];
/// The variable that names wget's system-wide settings file. `WGETRC` is not used, because it would replace the user's
/// own settings file, which may hold passwords.
const WGET_VARIABLE: &str = "SYSTEM_WGETRC";
const DEFAULT_WGET_SETTINGS: [&str; 3] = ["/etc/wgetrc", "/usr/local/etc/wgetrc", "/opt/homebrew/etc/wgetrc"];

/// The system's root certificates, and the same certificates in PEM format.
static SYSTEM_ROOTS: LazyLock<(Vec<CertificateDer<'static>>, Vec<u8>)> = LazyLock::new(|| {
    let roots = load_native_certs().certs;
    let pem = to_pem(&roots);
    (roots, pem)
});

/// Starts to load the system's root certificates on another thread, because that takes as long as starting a server.
pub fn preload_system_roots() {
    // If the thread cannot start, `install` loads the certificates itself.
    drop(std::thread::Builder::new().name("roots".into()).spawn(|| LazyLock::force(&SYSTEM_ROOTS)));
}

/// Returns the name of every variable that `install` may change.
pub fn names() -> impl Iterator<Item = &'static str> {
    OTHER_VARIABLES.into_iter().chain([SYSTEM_VARIABLE, WGET_VARIABLE])
}

/// Writes the bundles, and returns the changes that point each CA variable at a bundle. A variable's bundle holds the
/// local CA, the system's roots and the certificates that the variable named before.
pub fn install(folder: &Path, authority_pem: &[u8], inherited: Inherited) -> io::Result<Changes> {
    let (system, system_pem) = &*SYSTEM_ROOTS;
    let common = [authority_pem, system_pem].concat();
    let common_path = folder.join(BUNDLE_FILE);
    save(&folder.join(AUTHORITY_FILE), authority_pem)?;
    save(&common_path, &common)?;
    let mut changes = vec![(SYSTEM_VARIABLE, Some(common_path.clone().into()))];
    for name in OTHER_VARIABLES.into_iter().filter(|name| *name != AWS_VARIABLE || needs_aws_variable(inherited)) {
        let mut extra_roots = user_roots(name, inherited);
        extra_roots.retain(|root| !system.contains(root));
        let mut path = common_path.clone();
        if !extra_roots.is_empty() {
            path.set_file_name(format!("{}.pem", name.to_ascii_lowercase()));
            save(&path, [&common[..], &to_pem(&extra_roots)].concat())?;
        }
        changes.push((name, Some(path.into())));
    }
    changes.push((WGET_VARIABLE, Some(wget_settings(&common_path, inherited)?.into())));
    Ok(changes)
}

/// Returns whether `AWS_CA_BUNDLE` must be set. The variable prevents a Go program with its own HTTP client, such as
/// Litestream, from starting. It is therefore set only where the other variables have no effect on the AWS SDKs.
fn needs_aws_variable(inherited: Inherited) -> bool {
    // Go reads `SSL_CERT_FILE` only on Linux and the BSDs.
    let go_needs_it = cfg!(any(target_os = "macos", windows)) && inherited == Inherited::Own;
    // A bundle that the user has set, in the variable or in the AWS config file, would override the other variables.
    let default_config = || Some(std::env::home_dir().filter(|_| inherited == Inherited::Own)?.join(".aws/config"));
    let config = inherited.get("AWS_CONFIG_FILE").map(PathBuf::from).or_else(default_config);
    let config = config.and_then(|path| fs::read_to_string(path).ok()).unwrap_or_default();
    go_needs_it
        || !inherited.text(AWS_VARIABLE).is_empty()
        || config.lines().any(|line| line.trim_start().starts_with("ca_bundle"))
}

/// Writes a copy of wget's system-wide settings that also names `bundle`, because Debian's wget reads no CA variable.
fn wget_settings(bundle: &Path, inherited: Inherited) -> io::Result<PathBuf> {
    let defaults = DEFAULT_WGET_SETTINGS.iter().filter(|_| inherited == Inherited::Own).map(PathBuf::from);
    let source =
        inherited.get(WGET_VARIABLE).map(PathBuf::from).into_iter().chain(defaults).find(|path| path.is_file());
    let previous = source.as_ref().and_then(|path| fs::read(path).ok()).unwrap_or_default();
    let is_user_line = |line: &&[u8]| !String::from_utf8_lossy(line).contains(PREFIX) && !line.is_empty();
    let mut lines: Vec<_> = previous.split(|byte| *byte == b'\n').filter(is_user_line).collect();
    let setting = [b"ca_certificate = ", bundle.as_os_str().as_encoded_bytes(), b"\n"].concat();
    lines.push(&setting);
    // If other users cannot read the original file, it may hold a password, so the copy must be private too.
    let is_public = source.is_none_or(|path| path.metadata().is_ok_and(|file| system::is_readable_by_all(&file)));
    let path = bundle.with_file_name("wgetrc");
    save_with_mode(&path, &lines.join(&b'\n'), if is_public { 0o644 } else { 0o600 })?;
    Ok(path)
}

/// Replaces the CA in the files that `install` has written. Every bundle starts with the CA's certificate.
pub fn replace_authority(folder: &Path, authority_pem: &[u8]) -> io::Result<()> {
    let previous = fs::read(folder.join(AUTHORITY_FILE)).unwrap_or_default();
    if previous == authority_pem {
        return Ok(());
    }
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.extension().is_some_and(|extension| extension == "pem") {
            let bundle = fs::read(&path)?;
            save(&path, [authority_pem, bundle.strip_prefix(previous.as_slice()).unwrap_or(&bundle)].concat())?;
        }
    }
    Ok(())
}

/// Appends the CA of a test fixture's server (`cli/fixture.rs`) to the bundles of the enclosing `localcos run`, because
/// native code may have read the paths of those bundles before the fixture started.
pub fn add_to_inherited_bundles(authority_pem: &[u8]) -> io::Result<()> {
    let paths = OTHER_VARIABLES.into_iter().chain([SYSTEM_VARIABLE]).filter_map(std::env::var_os).map(PathBuf::from);
    for path in paths.filter(|path| is_temporary(path)).collect::<HashSet<_>>() {
        // The certificate is appended in one write, so the certificates of parallel test workers are not interleaved. A
        // bundle that cannot be opened is skipped: the tests may run as a user who cannot write to it, and the
        // fixture's own CA variables name other bundles, which already hold this CA.
        if let Ok(mut bundle) = fs::File::options().append(true).open(path) {
            bundle.write_all(authority_pem)?;
        }
    }
    Ok(())
}

/// Loads the certificates that the user's value of `variable` names, unless that value equals `SSL_CERT_FILE`.
fn user_roots(variable: &str, inherited: Inherited) -> Vec<CertificateDer<'static>> {
    let path = inherited.get(variable).filter(|path| Some(path) != inherited.get(SYSTEM_VARIABLE).as_ref());
    match path.map(PathBuf::from) {
        // Python's `requests` library also accepts a folder of certificates.
        Some(folder) if folder.is_dir() => load_certs_from_paths(None, Some(&folder)).certs,
        file => load_certs_from_paths(file.as_deref(), None).certs,
    }
}

fn to_pem(roots: &[CertificateDer<'_>]) -> Vec<u8> {
    let config = EncodeConfig::new().set_line_ending(LineEnding::LF);
    roots.iter().map(|root| pem::encode_config(&Pem::new("CERTIFICATE", &**root), config)).collect::<String>().into()
}
