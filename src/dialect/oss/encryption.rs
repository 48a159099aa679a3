//! Reads and writes OSS's server-side encryption headers. Follows OSS's "Server-side encryption" page.

use super::profile::{Oss, PROFILE};
use crate::dialect::concerns::encryption;
use crate::dialect::{CustomerKeyNames, Encrypting, Head, Reply};
use crate::model::{Code, CustomerKey, Encryption, Error, Result};

const DATA_ENCRYPTION: &str = "x-oss-server-side-data-encryption";

impl Encrypting for Oss {
    fn encryption_from_headers(&self, head: &Head) -> Result<Option<Encryption>> {
        match (encryption::from_headers(&PROFILE, head)?, head.header(DATA_ENCRYPTION)) {
            (Some(Encryption::Kms { key_id, .. }), Some(name @ ("SM4" | "AES256"))) => {
                Ok(Some(Encryption::Kms { key_id, algorithm: Some(name.to_owned()) }))
            }
            (Some(Encryption::Kms { .. }), Some(_)) => {
                Err(Code::InvalidDataEncryptionAlgorithmError
                    .because(format!("{DATA_ENCRYPTION} must be SM4 or AES256")))
            }
            (encryption, _) => Ok(encryption),
        }
    }

    fn describe_encryption(&self, reply: &mut Reply, encryption: &Encryption) {
        encryption::describe(&PROFILE, reply, encryption);
        if let Encryption::Kms { algorithm: Some(algorithm), .. } = encryption {
            reply.set(DATA_ENCRYPTION, algorithm.clone());
        }
    }

    fn customer_key(&self, head: &Head, names: &CustomerKeyNames) -> Result<Option<CustomerKey>> {
        if head.header(&names.key).is_some() { Err(Error::not_implemented("customer keys for OSS")) } else { Ok(None) }
    }
}
