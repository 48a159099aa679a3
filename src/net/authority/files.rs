//! The CA's files. The data folder may hold the user's own under the same names, and those are never changed or used.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use rcgen::KeyPair;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use sha2::{Digest, Sha256};

use super::validity::is_valid_now;
use crate::model::text::OneLine;
use crate::model::{Error, Result};
use crate::system;

const KEY: &str = "ca-key.pem";
const CERTIFICATE: &str = "ca.pem";
/// The subject, then the names that the certificate was made for.
const NAMES: &str = "ca-names.txt";
/// Goes before all three when the user has taken one of the names.
const PREFIX: &str = "localcos-";
const SUBJECT_START: &str = "localcos CA ";
const SUBJECT_LENGTH: usize = SUBJECT_START.len() + 8;

/// It names the key, which ties the three files together.
pub fn subject_of(key: &KeyPair) -> String {
    format!("{SUBJECT_START}{}", hex::encode(&Sha256::digest(key.public_key_raw())[..4]))
}

pub struct Files {
    folder: PathBuf,
    prefix: &'static str,
}

/// What one set of names holds.
struct Found {
    /// Only if it is ours.
    key: Option<KeyPair>,
    /// The first file that is not ours.
    foreign: Option<PathBuf>,
}

impl Files {
    /// The files to use, and the key, which is made if there is none.
    pub fn open(folder: &Path) -> Result<(Self, KeyPair)> {
        let [usual, prefixed] = ["", PREFIX].map(|prefix| Self { folder: folder.to_owned(), prefix });
        let (at_usual, at_prefixed) = (usual.inspect(), prefixed.inspect());
        let (files, key) = match (at_usual.foreign, at_prefixed) {
            (_, Found { key: Some(key), foreign: None }) => return Ok((prefixed, key)),
            (None, _) => match at_usual.key {
                Some(key) => return Ok((usual, key)),
                None => (usual, KeyPair::generate()?),
            },
            (Some(foreign), Found { foreign: None, .. }) => {
                tracing::warn!(
                    "{} is left alone, since nothing shows that localcos made it; the local CA is in {PREFIX}{CERTIFICATE}",
                    OneLine(&foreign.to_string_lossy())
                );
                // Clients may trust our key already.
                (prefixed, at_usual.key.map_or_else(KeyPair::generate, Ok)?)
            }
            (Some(_), Found { foreign: Some(foreign), .. }) => {
                return Err(Error::internal(format_args!("{} is not localcos's own; move it away", foreign.display())));
            }
        };
        unless_full(files.save_key(&key))?;
        Ok((files, key))
    }

    /// Writes a CA into a folder that only localcos uses, in place of any that is there.
    pub fn replace(folder: &Path, key: &KeyPair, names: &[String], pem: &str) -> Result<()> {
        let files = Self { folder: folder.to_owned(), prefix: "" };
        if files.read(CERTIFICATE).as_deref() != Some(pem) {
            files.save_key(key)?;
            files.certificate(key, names, || Ok(pem.to_owned()))?;
        }
        Ok(())
    }

    /// The stored certificate if it was made for `names` with this key, and is valid. Otherwise the one from `make`, stored.
    pub fn certificate(
        &self,
        key: &KeyPair,
        names: &[String],
        make: impl FnOnce() -> Result<String>,
    ) -> Result<String> {
        let made_for = format!("{}\n{}\n", subject_of(key), names.join("\n"));
        if let Some(pem) =
            self.read(CERTIFICATE).filter(|pem| self.read(NAMES).as_ref() == Some(&made_for) && is_valid_now(pem))
        {
            return Ok(pem);
        }
        if let Some(former) = self.read(NAMES).filter(|_| self.exists(CERTIFICATE))
            && let Some(new) = names.iter().find(|name| !former.lines().any(|line| line == *name))
        {
            tracing::warn!(
                "the local CA has a new certificate, which also covers {new}; a client that holds the old one refuses \
                 that name, so restart it, or give it the new /_localcos/ca.pem"
            );
        }
        let pem = make()?;
        // A certificate whose key could not be saved must not be taken for that of a later key.
        if self.exists(KEY) {
            unless_full(self.save(CERTIFICATE, &pem).and_then(|()| self.save(NAMES, &made_for)))?;
        }
        Ok(pem)
    }

    /// In an order that lets each file be recognised after a kill between any two steps.
    fn save_key(&self, key: &KeyPair) -> io::Result<()> {
        if self.exists(CERTIFICATE) {
            fs::remove_file(self.path(CERTIFICATE))?;
        }
        self.save(NAMES, &format!("{}\n", subject_of(key)))?;
        self.save(KEY, &key.serialize_pem())
    }

    /// A file is ours if another of the three has its subject. The list of names needs only its form.
    fn inspect(&self) -> Found {
        let key = self.read(KEY).and_then(|pem| KeyPair::from_pem(&pem).ok());
        let of_key = key.as_ref().map(subject_of);
        let of_certificate = self.read(CERTIFICATE).and_then(|pem| subject_in_certificate(&pem));
        let of_names = self.read(NAMES).and_then(|text| as_subject(text.lines().next()?.as_bytes()));
        let key = key.filter(|key| of_key == of_names || of_key == of_certificate || self.is_lone_key_ours(key));
        let is_our_certificate = of_certificate.is_some() && (of_certificate == of_key || of_certificate == of_names);
        let verdicts = [(KEY, key.is_some()), (CERTIFICATE, is_our_certificate), (NAMES, of_names.is_some())];
        let foreign = verdicts.into_iter().find(|(name, is_ours)| !is_ours && self.exists(name));
        Found { key, foreign: foreign.map(|(name, _)| self.path(name)) }
    }

    /// Version 0.1 wrote the key first, so a kill could leave it alone. Such a key has the curve, the text and the
    /// mode that we give one, and is newer than the store's lock.
    fn is_lone_key_ours(&self, key: &KeyPair) -> bool {
        let is_as_we_write = || -> io::Result<bool> {
            let (file, lock) = (self.path(KEY).symlink_metadata()?, self.folder.join("lock").metadata()?);
            let first_start = lock.created().or_else(|_| lock.modified())?;
            Ok(system::is_private_file(&file) && file.modified()? > first_start)
        };
        self.prefix.is_empty()
            && !self.exists(CERTIFICATE)
            && !self.exists(NAMES)
            && key.algorithm() == &rcgen::PKCS_ECDSA_P384_SHA384
            && self.read(KEY) == Some(key.serialize_pem())
            && is_as_we_write().unwrap_or(false)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.join(format!("{}{name}", self.prefix))
    }

    /// A dangling link counts.
    fn exists(&self, name: &str) -> bool {
        self.path(name).symlink_metadata().is_ok()
    }

    /// What cannot be read as text is not recognised, and so is left alone.
    fn read(&self, name: &str) -> Option<String> {
        fs::read_to_string(Some(self.path(name)).filter(|path| path.is_file())?).ok()
    }

    /// Whole or not at all, and readable by the owner only.
    fn save(&self, name: &str, text: &str) -> io::Result<()> {
        let mut file = tempfile::NamedTempFile::new_in(&self.folder)?;
        file.write_all(text.as_bytes())?;
        system::sync_file(file.as_file())?;
        file.persist(self.path(name))?;
        system::sync_folder(&self.folder)
    }
}

/// On a full disk the CA stays in memory, so that reads over HTTPS go on.
fn unless_full(saved: io::Result<()>) -> io::Result<()> {
    match saved {
        Err(error) if matches!(error.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded) => {
            tracing::warn!("the local CA cannot be saved, so clients may need a new ca.pem after a restart: {error}");
            Ok(())
        }
        saved => saved,
    }
}

fn as_subject(text: &[u8]) -> Option<String> {
    let digits = text.strip_prefix(SUBJECT_START.as_bytes())?;
    let is_subject = text.len() == SUBJECT_LENGTH && digits.iter().all(u8::is_ascii_hexdigit);
    is_subject.then(|| String::from_utf8_lossy(text).into_owned())
}

/// A bundle that holds our certificate among others is the user's work.
fn subject_in_certificate(pem: &str) -> Option<String> {
    let der = CertificateDer::from_pem_slice(pem.as_bytes()).ok().filter(|_| pem.matches("-----BEGIN").count() == 1)?;
    der.windows(SUBJECT_LENGTH).find_map(as_subject)
}
