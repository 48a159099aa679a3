//! COS's settings, without the headers that COS adds to them.

use super::profile::S3;
use crate::dialect::cos::Cos;
use crate::dialect::{ResourceKind, Settings};
use crate::model::{Result, Tag};

impl Settings for S3 {
    fn check_tags(&self, tags: &[Tag], kind: ResourceKind) -> Result<()> {
        Cos.check_tags(tags, kind)
    }
}
