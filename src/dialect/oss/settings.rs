//! Validates OSS's tags, and parses and returns its CORS, lifecycle and default encryption documents.
//!
//! Follows OSS's `PutBucketTags`, `PutObjectTagging`, `PutBucketCors` and `PutBucketEncryption` pages.

use super::lifecycle;
use super::profile::{Oss, PROFILE};
use super::tags::{INVALID_VALUE, check_tag_characters};
use crate::dialect::{Head, ResourceKind, Settings, Xml, xml};
use crate::model::settings::cors::Cors;
use crate::model::settings::encryption::{DefaultEncryption, EncryptionRule};
use crate::model::settings::lifecycle::Lifecycle;
use crate::model::settings::logging::Logging;
use crate::model::{Case, Code, Result, Tag, ensure};

impl Settings for Oss {
    fn check_tags(&self, tags: &[Tag], kind: ResourceKind) -> Result<()> {
        let (limit, max_key, max_value) = if kind == ResourceKind::Bucket { (20, 64, 128) } else { (10, 128, 256) };
        if tags.len() > limit {
            let error = Code::InvalidTag.because(format!("there are {} tags; the limit is {limit}", tags.len()));
            return Err(if kind == ResourceKind::Bucket { error.in_case(Case::TooManyBucketTags) } else { error });
        }
        if kind == ResourceKind::Object {
            check_tag_characters(tags)?;
        }
        for (index, Tag { key, value }) in tags.iter().enumerate() {
            let invalid = || {
                Code::InvalidTag.because(format!(
                    "a tag's key must be 1 to {max_key} bytes long, and its value at most {max_value}"
                ))
            };
            match key.len() {
                0 => return Err(invalid().with_ec("0010-00000208")),
                length if length > max_key => return Err(invalid()),
                _ if value.len() > max_value => return Err(invalid().with_message(INVALID_VALUE)),
                _ => {}
            }
            let is_new = tags[..index].iter().all(|earlier| earlier.key != *key);
            ensure!(is_new, Code::InvalidTag, "two tags have the same key", Case::TagKeyRepeated);
        }
        Ok(())
    }

    fn parse_cors(&self, body: &[u8]) -> Result<Cors> {
        ensure!(body.len() <= 16 * 1024, Code::XMLSizeLimit, "the CORS rules are over the limit of 16384 bytes");
        let mut cors: Cors = xml::parse(body, "CORSConfiguration")?;
        ensure!(cors.rules.len() <= 10, Code::CORSRuleBeyondLimit, "a bucket has at most 10 CORS rules");
        let are_literal = cors.rules.iter().flat_map(|rule| &rule.exposed).all(|name| !name.contains('*'));
        if !are_literal {
            return Err(Code::InvalidArgument.because("an exposed header must not contain *").with_ec("0034-00000013"));
        }
        cors.vary.get_or_insert_default();
        Ok(cors)
    }

    fn parse_lifecycle(&self, head: &Head, body: &[u8]) -> Result<Lifecycle> {
        lifecycle::parse(head, body)
    }

    fn show_lifecycle(&self, lifecycle: &Lifecycle) -> Result<Xml> {
        lifecycle::show(lifecycle)
    }

    /// OSS returns an empty `TargetPrefix` if none was set.
    fn parse_logging(&self, body: &[u8]) -> Result<Logging> {
        let mut logging: Logging = xml::parse(body, "BucketLoggingStatus")?;
        if let Some(target) = &mut logging.target {
            target.target_prefix.get_or_insert_default();
        }
        Ok(logging)
    }

    fn parse_default_encryption(&self, body: &[u8]) -> Result<DefaultEncryption> {
        let mut rule: EncryptionRule = xml::parse(body, "ServerSideEncryptionRule")?;
        if rule.method.algorithm != PROFILE.kms {
            rule.method.kms_algorithm = None;
        }
        Ok(DefaultEncryption { rules: vec![rule] })
    }

    fn show_default_encryption(&self, encryption: &DefaultEncryption) -> Result<Xml> {
        let mut xml = PROFILE.document("ServerSideEncryptionRule");
        xml.element("ApplyServerSideEncryptionByDefault", |xml| write_encryption(xml, Some(encryption)));
        Ok(xml)
    }
}

pub fn write_encryption<'x>(xml: &'x mut Xml, encryption: Option<&DefaultEncryption>) -> &'x mut Xml {
    let Some(EncryptionRule { method }) = encryption.and_then(|encryption| encryption.rules.first()) else {
        return xml.text("SSEAlgorithm", "None");
    };
    let algorithm = if method.algorithm.ends_with("kms") { "KMS" } else { &method.algorithm };
    xml.text("SSEAlgorithm", algorithm)
        .optional_text("KMSMasterKeyID", method.key_id.as_ref().filter(|id| !id.is_empty()))
        .optional_text("KMSDataEncryption", method.kms_algorithm.as_ref())
}
