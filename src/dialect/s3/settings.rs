//! Applies the cloud's rules for tags. S3's documents for bucket settings are COS's (`cos/settings.rs`), but the
//! responses do not have the extra headers that the COS dialect adds.

use super::profile::S3;
use crate::dialect::cos::Cos;
use crate::dialect::{Head, ResourceKind, Settings};
use crate::model::settings::lifecycle::Lifecycle;
use crate::model::{Result, Tag};

impl Settings for S3 {
    fn check_tags(&self, tags: &[Tag], kind: ResourceKind) -> Result<()> {
        self.cloud.settings.check_tags(tags, kind)
    }

    fn parse_lifecycle(&self, head: &Head, body: &[u8]) -> Result<Lifecycle> {
        Cos.parse_lifecycle(head, body)?.require_midnight_dates()
    }
}
