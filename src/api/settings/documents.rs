//! Each configuration document's name, limits and place.

use serde::{Deserialize, Serialize};

use super::Document;
use crate::engine::Buckets;
use crate::model::bucket::{Bucket, Versioning};
use crate::model::settings::origin::Origin;
use crate::model::{Code, Result};

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct VersioningDocument {
    status: Versioning,
}

impl Document for VersioningDocument {
    const ROOT: &'static str = "VersioningConfiguration";

    fn load(bucket: &Bucket) -> Option<Self> {
        bucket.versioning.map(|status| Self { status })
    }

    fn store(document: Option<Self>, bucket: &mut Bucket, _: &Buckets) -> Result<()> {
        bucket.versioning = document.map(|document| document.status);
        Ok(())
    }
}

impl Document for Origin {
    const ROOT: &'static str = "OriginConfiguration";
    const UNSET: Option<Code> = Some(Code::OriginConfigurationNotFoundError);

    fn load(bucket: &Bucket) -> Option<Self> {
        bucket.settings.origin.clone()
    }

    fn store(document: Option<Self>, bucket: &mut Bucket, _: &Buckets) -> Result<()> {
        document.iter().try_for_each(Self::validate)?;
        bucket.settings.origin = document;
        Ok(())
    }
}

impl Document for crate::model::settings::cors::Cors {
    const ROOT: &'static str = "CORSConfiguration";
    const UNSET: Option<Code> = Some(Code::NoSuchCORSConfiguration);
    const LARGEST: usize = 64 * 1024;

    fn load(bucket: &Bucket) -> Option<Self> {
        bucket.settings.cors.clone()
    }

    fn store(document: Option<Self>, bucket: &mut Bucket, _: &Buckets) -> Result<()> {
        document.iter().try_for_each(Self::validate)?;
        bucket.settings.cors = document;
        Ok(())
    }
}
