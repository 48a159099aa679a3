//! The TLS versions and cipher suites that an OSS bucket allows. They are stored, but not enforced. See OSS's
//! `PutBucketHttpsConfig` page.

use serde::{Deserialize, Serialize};

use super::elements::Flag;
use crate::model::{Code, Result, ensure};

const VERSIONS: [&str; 4] = ["TLSv1.0", "TLSv1.1", "TLSv1.2", "TLSv1.3"];

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Https {
    #[serde(rename = "TLS")]
    tls: Tls,
    cipher_suite: Option<CipherSuite>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Tls {
    enable: Flag,
    #[serde(rename = "TLSVersion", default)]
    versions: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct CipherSuite {
    enable: Option<Flag>,
    #[serde(rename = "StrongCipherSuite")]
    strong: Option<Flag>,
    #[serde(rename = "CustomCipherSuite", default)]
    custom: Vec<String>,
    #[serde(rename = "TLS13CustomCipherSuite", default)]
    custom_for_tls13: Vec<String>,
}

impl Https {
    /// Validates the document, and removes repeated versions.
    pub fn validate(&mut self) -> Result<()> {
        let Tls { enable, versions } = &mut self.tls;
        let are_known = versions.iter().all(|version| VERSIONS.contains(&version.as_str()));
        ensure!(are_known, Code::MalformedXML, "TLSVersion must be TLSv1.0, TLSv1.1, TLSv1.2 or TLSv1.3");
        ensure!(!enable.0 || !versions.is_empty(), Code::MalformedXML, "an enabled TLS element needs a TLSVersion");
        let mut seen = std::collections::BTreeSet::new();
        versions.retain(|version| seen.insert(version.clone()));
        Ok(())
    }
}
