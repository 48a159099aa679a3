//! A bucket's default server-side encryption. See COS's "PUT Bucket encryption" page.

use serde::{Deserialize, Serialize};

use super::elements::require;
use crate::model::object::DEFAULT_KMS_KEY;
use crate::model::{Case, Code, Encryption, Result};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DefaultEncryption {
    #[serde(rename = "Rule", alias = "Rules")]
    pub rules: Vec<EncryptionRule>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct EncryptionRule {
    // The alias is the element name that the Python SDK's sample code sends. COS accepts that name too.
    #[serde(rename = "ApplyServerSideEncryptionByDefault", alias = "ApplySideEncryptionConfiguration")]
    pub method: EncryptionMethod,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct EncryptionMethod {
    #[serde(rename = "SSEAlgorithm")]
    pub algorithm: String,
    #[serde(rename = "KMSMasterKeyID")]
    pub key_id: Option<String>,
    #[serde(rename = "KMSAlgorithm", alias = "KMSDataEncryption")]
    pub kms_algorithm: Option<String>,
}

impl DefaultEncryption {
    /// Returns the encryption that the rule selects, or `None` if the algorithm is unknown.
    pub fn encryption(&self) -> Option<Encryption> {
        let EncryptionMethod { algorithm, key_id, kms_algorithm } = &self.rules.first()?.method;
        let stated = |text: &Option<String>| text.clone().filter(|text| !text.is_empty());
        match algorithm.as_str() {
            "AES256" | "SM4" => Some(Encryption::Managed { algorithm: algorithm.clone() }),
            "KMS" | "cos/kms" | "aws:kms" => Some(Encryption::Kms {
                key_id: stated(key_id).unwrap_or_else(|| DEFAULT_KMS_KEY.to_owned()),
                algorithm: stated(kms_algorithm),
            }),
            _ => None,
        }
    }

    pub fn validate(&self) -> Result<()> {
        let [EncryptionRule { method }] = &self.rules[..] else {
            return Err(Code::MalformedXML.because("default encryption must have exactly one rule"));
        };
        let encryption = self
            .encryption()
            .ok_or_else(|| Code::SSEContentNotSupported.because("SSEAlgorithm must be AES256, SM4 or KMS"))?;
        let suits_algorithm = matches!(encryption, Encryption::Kms { .. })
            || [&method.key_id, &method.kms_algorithm].into_iter().flatten().all(String::is_empty);
        let are_short = [&method.key_id, &method.kms_algorithm].into_iter().flatten().all(|text| text.len() <= 2048);
        require(are_short, "a KMS key id or data algorithm may have at most 2048 bytes")?;
        require(suits_algorithm, "a KMS key id or data algorithm is allowed only if SSEAlgorithm is KMS")
            .map_err(|error| error.in_case(Case::KmsKeyWithoutKms))
    }
}
