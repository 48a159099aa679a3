//! Names OSS's storage classes, and parses requests to restore archived objects.
//!
//! Follows OSS's `RestoreObject` page, and the `PutBucket` and `PutObject` pages for the names of the classes.

use serde::Deserialize;

use super::profile::Oss;
use crate::dialect::{Classes, RestoreRequest, xml};
use crate::model::{Code, Object, Restore, RestoreTier, Result, StorageClass, Time, ensure};

pub const CLASSES: [StorageClass; 5] = [
    StorageClass::Standard,
    StorageClass::StandardIa,
    StorageClass::Archive,
    StorageClass::ColdArchive,
    StorageClass::DeepArchive,
];

impl Classes for Oss {
    fn class_name(&self, class: StorageClass) -> &'static str {
        match class {
            StorageClass::Standard
            | StorageClass::MazStandard
            | StorageClass::IntelligentTiering
            | StorageClass::MazIntelligentTiering => "Standard",
            StorageClass::StandardIa | StorageClass::MazStandardIa => "IA",
            StorageClass::Archive => "Archive",
            StorageClass::ColdArchive => "ColdArchive",
            StorageClass::DeepArchive => "DeepColdArchive",
        }
    }

    fn parse_class(&self, name: &str) -> Result<StorageClass> {
        let class = CLASSES.into_iter().find(|&class| self.class_name(class).eq_ignore_ascii_case(name.trim()));
        class.ok_or_else(|| {
            Code::InvalidArgument
                .because(format!("{name:?} is not Standard, IA, Archive, ColdArchive or DeepColdArchive"))
        })
    }

    fn parse_restore(&self, body: &[u8], object: &Object) -> Result<RestoreRequest> {
        #[derive(Default, Deserialize)]
        #[serde(rename_all = "PascalCase")]
        struct Request {
            days: Option<u32>,
            job_parameters: Option<Job>,
        }
        #[derive(Deserialize)]
        #[serde(rename_all = "PascalCase")]
        struct Job {
            tier: Option<String>,
        }
        let request: Request = if body.is_empty() { Request::default() } else { xml::parse(body, "RestoreRequest")? };
        let is_cold = matches!(object.attributes.class, StorageClass::ColdArchive | StorageClass::DeepArchive);
        let suits_class = object.attributes.class != StorageClass::Archive || request.job_parameters.is_none();
        ensure!(suits_class, Code::MalformedXML, "JobParameters is allowed only for the cold archive classes");
        let days = request.days.unwrap_or(1);
        let is_in_range = (1..=if is_cold { 365 } else { 7 }).contains(&days);
        if !is_in_range {
            let error =
                Code::InvalidArgument.because("Days must be from 1 to 7, or from 1 to 365 for a cold archive class");
            return Err(error.with_ec(if is_cold { "0016-00000704" } else { "0016-00000708" }));
        }
        let tier = RestoreTier::named(request.job_parameters.and_then(|job| job.tier).as_deref())
            .map_err(|error| error.with_ec("0016-00000703"))?;
        Ok(RestoreRequest { days, tier, tier_header: is_cold.then_some("x-oss-object-restore-priority") })
    }

    /// A repeated restore adds `days` to the expiry of the existing restored copy. The copy's whole lifetime, from the
    /// time it became ready, is limited to 7 days, or to `days` if that is more. The expiry never moves earlier.
    fn restored_until(&self, start: Time, days: u32, copy: Option<Restore>) -> Time {
        copy.map_or(start.plus_days(days), |copy| {
            copy.expires.plus_days(days).min(copy.ready.plus_days(days.max(7))).max(copy.expires)
        })
    }
}
