//! COS's rules for tags, and the headers of its configuration documents.

use md5::{Digest, Md5};

use super::profile::Cos;
use crate::dialect::{Reply, ResourceKind, Settings, Xml};
use crate::model::{Bucket, Code, Operation, Result, Setting, Tag};

impl Settings for Cos {
    fn check_tags(&self, tags: &[Tag], kind: ResourceKind) -> Result<()> {
        let limit = if kind == ResourceKind::Bucket { 50 } else { 10 };
        if tags.len() > limit {
            return Err(Code::InvalidTag.because(format!("there are {} tags; the limit is {limit}", tags.len())));
        }
        for (index, Tag { key, value }) in tags.iter().enumerate() {
            let fits = (1..=128).contains(&key.chars().count()) && value.chars().count() <= 256;
            Code::InvalidTag.unless(fits, "a tag's key has 1 to 128 characters, and its value at most 256")?;
            let is_free = !key.starts_with("qcs:") && (kind == ResourceKind::Object || key != "project");
            Code::InvalidTag.unless(is_free, "the tag keys qcs:… and project are reserved")?;
            Code::InvalidTag
                .unless(tags[..index].iter().all(|earlier| earlier.key != *key), "two tags have the same key")?;
        }
        Ok(())
    }

    fn setting_reply(&self, document: Xml, operation: Operation, bucket: &Bucket) -> Reply {
        let reply = Reply::xml(document);
        match operation {
            Operation::GetSetting(Setting::Replication) => {
                reply.with("x-cos-replication-rule-creation-time", bucket.settings.replication_set_at.iso())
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
}
