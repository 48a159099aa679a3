//! Checks tags, and adds COS's own details to the responses that return a bucket's settings.
//!
//! The rules follow COS's pages "PUT Bucket tagging", "PUT Object tagging", "GET Bucket replication", "GET Bucket
//! domain" and "GET Bucket policy".

use md5::{Digest, Md5};
use serde_json::Value;

use super::profile::Cos;
use crate::dialect::{Reply, ResourceKind, Settings, Xml};
use crate::model::{Bucket, Code, Operation, Policy, Result, Setting, Tag, ensure};

impl Settings for Cos {
    fn check_tags(&self, tags: &[Tag], kind: ResourceKind) -> Result<()> {
        let limit = if kind == ResourceKind::Bucket { 50 } else { 10 };
        if tags.len() > limit {
            return Err(Code::InvalidTag.because(format!("there are {} tags; the limit is {limit}", tags.len())));
        }
        for (index, Tag { key, value }) in tags.iter().enumerate() {
            let has_valid_lengths = (1..=128).contains(&key.chars().count()) && value.chars().count() <= 256;
            ensure!(
                has_valid_lengths,
                Code::InvalidTag,
                "a tag's key must have 1 to 128 characters, and its value at most 256"
            );
            let reserved: &[_] = if kind == ResourceKind::Bucket { &["qcs:", "project", "项目"] } else { &["qcs:"] };
            let is_unreserved = !reserved.iter().any(|prefix| key.starts_with(prefix));
            ensure!(
                is_unreserved,
                Code::InvalidTag,
                "a tag's key may not start with qcs:, and a bucket tag's key may not start with project or 项目"
            );
            let is_allowed = |character: char| character.is_alphanumeric() || " +-=._:/@".contains(character);
            ensure!(
                key.chars().chain(value.chars()).all(is_allowed),
                Code::InvalidTag,
                "a tag may contain only letters, digits, spaces and +-=._:/@"
            );
            ensure!(
                tags[..index].iter().all(|earlier| earlier.key != *key),
                Code::InvalidTag,
                "two tags have the same key"
            );
        }
        Ok(())
    }

    fn setting_reply(&self, document: Xml, operation: Operation, bucket: &Bucket) -> Reply {
        let reply = Reply::xml(document);
        match operation {
            Operation::GetSetting(Setting::Replication) => {
                reply.with("x-cos-replication-rule-creation-time", bucket.settings.replication_set_at.http_date())
            }
            Operation::GetSetting(Setting::Domain) => {
                let digest = Md5::digest(format!("cos/{}/{}/{}", bucket.region, bucket.name, bucket.created.iso()));
                reply.with(
                    "x-cos-domain-txt-verification",
                    format!("tencent-cloud-cos-domain-verification={}", hex::encode(digest)),
                )
            }
            _ => reply,
        }
    }

    /// COS capitalises the top-level key `statement`, and returns the rest of the policy exactly as it was sent.
    fn show_policy(&self, policy: &Policy) -> String {
        const KEY: &str = "\"statement\"";
        let text = policy.text();
        // `"statement"` can also occur deeper in the policy, so the occurrences are capitalised one at a time until the
        // top-level key is the one that changes.
        let mut candidates = text
            .match_indices(KEY)
            .take(8)
            .map(|(at, _)| [&text[..at], "\"Statement\"", &text[at + KEY.len()..]].concat());
        let has_key =
            |text: &str| serde_json::from_str::<Value>(text).is_ok_and(|document| document.get("statement").is_some());
        candidates.find(|candidate| has_key(text) && !has_key(candidate)).unwrap_or_else(|| text.to_owned())
    }
}
