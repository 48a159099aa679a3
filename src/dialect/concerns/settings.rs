//! Defines how a dialect validates tags, and how it parses and returns a bucket's configuration documents. The default
//! methods map the XML directly to and from the types in `model/settings/`.

use crate::dialect::{Head, Profiled, Reply, ResourceKind, Xml, xml};
use crate::model::settings::cors::Cors;
use crate::model::settings::encryption::DefaultEncryption;
use crate::model::settings::lifecycle::Lifecycle;
use crate::model::settings::logging::Logging;
use crate::model::{Bucket, Operation, Policy, Result, Tag};

pub trait Settings: Profiled {
    fn check_tags(&self, tags: &[Tag], kind: ResourceKind) -> Result<()>;

    /// Builds the reply that returns a configuration document.
    fn setting_reply(&self, document: Xml, _operation: Operation, _bucket: &Bucket) -> Reply {
        Reply::xml(document)
    }

    fn parse_cors(&self, body: &[u8]) -> Result<Cors> {
        xml::parse(body, "CORSConfiguration")
    }

    fn parse_lifecycle(&self, _head: &Head, body: &[u8]) -> Result<Lifecycle> {
        xml::parse(body, "LifecycleConfiguration")
    }

    fn show_lifecycle(&self, lifecycle: &Lifecycle) -> Result<Xml> {
        self.profile().document("LifecycleConfiguration").with_fields(lifecycle)
    }

    fn parse_logging(&self, body: &[u8]) -> Result<Logging> {
        xml::parse(body, "BucketLoggingStatus")
    }

    fn parse_default_encryption(&self, body: &[u8]) -> Result<DefaultEncryption> {
        xml::parse(body, "ServerSideEncryptionConfiguration")
    }

    fn show_default_encryption(&self, encryption: &DefaultEncryption) -> Result<Xml> {
        self.profile().document("ServerSideEncryptionConfiguration").with_fields(encryption)
    }

    fn show_policy(&self, policy: &Policy) -> String {
        policy.text().to_owned()
    }
}
