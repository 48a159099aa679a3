//! The rules for replicating objects to other buckets. See COS's "PUT Bucket replication" page.

use serde::{Deserialize, Serialize};

use super::elements::{Status, Switch, all_unique, require};
use super::filter::{self, Filter};
use crate::model::{Encryption, Error, Kind, Object, Result, StorageClass};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Replication {
    role: String,
    #[serde(rename = "Rule")]
    pub rules: Vec<Rule>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Rule {
    status: Status,
    #[serde(rename = "ID")]
    id: Option<String>,
    priority: Option<u32>,
    prefix: Option<String>,
    filter: Option<Filter>,
    destination: Destination,
    delete_marker_replication: Option<Switch>,
    /// A rule that excludes KMS-encrypted objects with this element is rejected, because that is not implemented.
    source_selection_criteria: Option<SourceSelection>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct SourceSelection {
    sse_kms_encrypted_objects: Option<Switch>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Destination {
    bucket: String,
    storage_class: Option<String>,
    /// This element is only stored. A replica keeps its source's encryption.
    encryption_configuration: Option<ReplicaEncryption>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct ReplicaEncryption {
    #[serde(rename = "ReplicaKmsKeyID")]
    key_id: Option<String>,
}

impl Replication {
    /// Returns, for each destination bucket, the highest-priority rule that selects the object.
    pub fn rules_for(&self, object: &Object) -> Vec<&Rule> {
        if object.kind == Kind::Appendable || matches!(object.attributes.encryption, Some(Encryption::Customer { .. }))
        {
            return Vec::new();
        }
        let mut rules: Vec<_> = self.rules.iter().filter(|rule| rule.status == Status::Enabled).collect();
        rules.retain(|rule| filter::selects(rule.prefix.as_deref(), rule.filter.as_ref(), object));
        rules.sort_by_key(|rule| (rule.destination(), std::cmp::Reverse(rule.priority)));
        rules.dedup_by_key(|rule| rule.destination());
        rules.retain(|rule| {
            !object.is_delete_marker()
                || rule.delete_marker_replication.is_none_or(|switch| switch.status == Status::Enabled)
        });
        rules
    }

    /// Describes how the document breaks a rule of COS's manual, if it does. Only the manual's form of a rule is
    /// checked. A newer rule has a `Priority`, which exists so that its prefix can overlap with another's.
    pub fn manual_violation(&self) -> Option<&'static str> {
        let plain = self.rules.iter().filter(|rule| rule.priority.is_none() && rule.filter.is_none());
        let mut prefixes: Vec<_> = plain.map(|rule| rule.prefix.as_deref().unwrap_or_default()).collect();
        prefixes.sort_unstable();
        let overlaps = prefixes.windows(2).any(|pair| pair[1].starts_with(pair[0]));
        overlaps.then_some("the prefixes of two replication rules may not overlap")
    }

    pub fn names_replica_key(&self) -> bool {
        self.rules.iter().any(|rule| rule.destination.encryption_configuration.is_some())
    }

    pub fn validate(&self) -> Result<()> {
        require(self.rules.len() <= 1000, "a bucket may have at most 1000 replication rules")?;
        let have_unique_ids =
            all_unique(self.rules.iter().filter_map(|rule| rule.id.as_deref()).filter(|id| !id.is_empty()));
        require(have_unique_ids, "two rules have the same ID")?;
        self.rules.iter().try_for_each(Rule::validate)
    }
}

impl Rule {
    fn validate(&self) -> Result<()> {
        let kms = self.source_selection_criteria.as_ref().and_then(|criteria| criteria.sse_kms_encrypted_objects);
        if kms.is_some_and(|switch| switch.status == Status::Disabled) {
            return Err(Error::not_implemented("replication that leaves out SseKmsEncryptedObjects"));
        }
        self.filter.iter().try_for_each(Filter::validate)?;
        self.class().map(drop)
    }

    pub fn destination(&self) -> &str {
        super::elements::bucket_in_resource(&self.destination.bucket)
    }

    pub fn class(&self) -> Result<Option<StorageClass>> {
        let name = self.destination.storage_class.as_deref().filter(|name| !name.is_empty());
        name.map(StorageClass::from_any_vendor).transpose()
    }
}
