//! Holds what the S3 dialect does only in front of OSS: its names, storage classes, errors, writes and restrictions.
//!
//! The sources are OSS's "Compatibility with Amazon S3" page and real responses in public reports.

use super::profile::{self, S3};
use super::restrictions::{
    batch_without_md5, foreign_forbid_overwrite, has_chosen_checksum, has_trailer, ignored_headers,
};
use super::v4;
use crate::dialect::oss::{self, Oss};
use crate::dialect::{
    Addressing, ByteStream, Classes, CopySource, CustomerKeyNames, Dialect, Effect, Encrypting, Errors, FailedRequest,
    Head, Profile, Profiled, Reply, RestoreRequest, Restriction, RestrictionInput, Restrictions, Target, Verifier,
    WireError, Writes,
};
use crate::engine::{self, VerifiedChecksum};
use crate::model::{
    Bucket, Code, CustomerKey, Error, Form, Object, Operation, Restore, Result, Setting, StorageClass, Tag, Time,
};

struct OnOss;

static S3_ON_OSS: S3 = S3 { profile: &profile::ON_OSS, cloud: &oss::DIALECT, classes: &OnOss };

pub static DIALECT: Dialect = Dialect {
    profile: &profile::ON_OSS,
    acls: &S3_ON_OSS,
    addressing: &OnOss,
    buckets: &S3_ON_OSS,
    checksums: Some(&S3_ON_OSS),
    classes: &OnOss,
    encryption: &OnOss,
    errors: &OnOss,
    events: &Oss,
    identifiers: &Oss,
    images: &Oss,
    reads: &S3_ON_OSS,
    restrictions: &OnOss,
    settings: &S3_ON_OSS,
    signatures: &S3_ON_OSS,
    sts: &Oss,
    writes: &OnOss,
};

impl Profiled for OnOss {
    fn profile(&self) -> &'static Profile {
        DIALECT.profile
    }
}

impl Addressing for OnOss {
    fn check_address(&self, target: &Target, bucket: Option<&Bucket>) -> Result<()> {
        Oss.check_address(target, bucket).map_err(|mut error| {
            if error.code == Code::SecondLevelDomainForbidden {
                error.reason = "OSS refuses path style; set the client's addressing style to virtual".into();
            }
            error
        })
    }

    fn check_bucket_name(&self, name: &str, region: &str, strict: bool) -> Result<()> {
        Oss.check_bucket_name(name, region, strict)
    }

    fn default_region<'a>(&self, configured: &'a str) -> &'a str {
        Oss.default_region(configured)
    }

    fn stand_in_region<'a>(&self, region: &'a str) -> &'a str {
        Oss.stand_in_region(region)
    }

    fn check_key(&self, key: &str) -> Result<()> {
        Oss.check_key(key)
    }

    /// In S3, a `+` in a copy source is always a plus sign.
    fn parse_copy_source(&self, text: &str) -> Result<CopySource> {
        Oss.parse_copy_source(&text.replace('+', "%2B"))
    }
}

impl Classes for OnOss {
    fn class_name(&self, class: StorageClass) -> &'static str {
        match Oss.class_name(class) {
            "Standard" => "STANDARD",
            "IA" => "STANDARD_IA",
            "DeepColdArchive" => "DEEP_ARCHIVE",
            _ => "GLACIER",
        }
    }

    /// The manual maps three of S3's names. `DEEP_ARCHIVE` and OSS's own names are accepted too, because no source
    /// shows that OSS refuses them.
    fn parse_class(&self, name: &str) -> Result<StorageClass> {
        match name {
            "STANDARD_IA" => Ok(StorageClass::StandardIa),
            "GLACIER" => Ok(StorageClass::Archive),
            "DEEP_ARCHIVE" => Ok(StorageClass::DeepArchive),
            _ => Oss.parse_class(name).map_err(|_| {
                Code::InvalidArgument.because(format!("{name:?} is not STANDARD, STANDARD_IA or GLACIER"))
            }),
        }
    }

    /// OSS ignores the days in an S3 client's request, and restores the object for one day.
    fn parse_restore(&self, _: &[u8], object: &Object) -> Result<RestoreRequest> {
        Oss.parse_restore(b"", object)
    }

    fn restored_until(&self, start: Time, days: u32, copy: Option<Restore>) -> Time {
        Oss.restored_until(start, days, copy)
    }
}

impl Encrypting for OnOss {
    fn customer_key(&self, head: &Head, names: &CustomerKeyNames) -> Result<Option<CustomerKey>> {
        Oss.customer_key(head, names)
    }
}

impl Errors for OnOss {
    fn wire_error(&self, code: Code) -> WireError {
        let usual = Oss.wire_error(code);
        match code {
            // These two errors concern S3's own headers, so OSS has no names for them.
            Code::ContentSHA256Mismatch => usual.named("XAmzContentSHA256Mismatch"),
            Code::InvalidChecksum => usual.named("BadDigest"),
            Code::SecondLevelDomainForbidden => {
                WireError { ec: None, ..usual }.saying("Please use virtual hosted style to access.")
            }
            _ => usual,
        }
    }

    fn wire_error_for(&self, error: &Error, request: &FailedRequest<'_>) -> WireError {
        let (native, is_v4) = (Oss.wire_error_for(error, request), v4::is_signed(request.head));
        match error.code {
            Code::ContentSHA256Mismatch | Code::InvalidChecksum | Code::SecondLevelDomainForbidden => {
                self.wire_error(error.code)
            }
            Code::SignatureDoesNotMatch if is_v4 => native.with_ec("0002-00000429"),
            Code::SignatureDoesNotMatch => native.with_ec("0002-00000307"),
            Code::RequestExpired if is_v4 => native.with_ec("0002-00000418"),
            // OSS has separate detailed codes for AWS's signatures, and no source shows these.
            Code::RequestExpired | Code::RequestTimeTooSkewed => WireError { ec: None, ..native },
            _ => native,
        }
    }

    fn error_reply(&self, error: &Error, request: &FailedRequest<'_>) -> Reply {
        oss::errors::write_reply(error, self.wire_error_for(error, request), request)
    }
}

/// OSS evaluates no condition on a write, so `write_condition` keeps its default.
impl Writes for OnOss {
    fn check_headers(&self, head: &Head, bucket: Option<&Bucket>, operation: Operation) -> Result<()> {
        Oss.check_headers(head, bucket, operation)?;
        S3_ON_OSS.check_headers(head, bucket, operation)
    }

    fn open_body(
        &self,
        head: &Head,
        operation: Operation,
        body: ByteStream,
        verifier: &Verifier<'_>,
    ) -> Result<(ByteStream, VerifiedChecksum)> {
        S3_ON_OSS.open_body(head, operation, body, verifier)
    }

    fn forbid_overwrite<'h>(&self, head: &'h Head) -> Option<&'h str> {
        S3_ON_OSS.forbid_overwrite(head)
    }

    fn describe_upload(&self, reply: &mut Reply, operation: Operation, md5: Option<[u8; 16]>) {
        Oss.describe_upload(reply, operation, md5);
    }

    fn form_tags(&self, form: &Form) -> Result<Option<Vec<Tag>>> {
        S3_ON_OSS.form_tags(form)
    }
}

impl Restrictions for OnOss {
    fn on_request(&self, request: &RestrictionInput<'_>) -> Vec<Restriction> {
        let own = [
            foreign_forbid_overwrite(&S3_ON_OSS, request),
            foreign_acl(request.head),
            ignored_headers(&S3_ON_OSS, request.head),
            ignored_restore_days(request.operation),
            on_checksum(request),
        ];
        oss::restrictions::in_any_dialect(&DIALECT.profile.names, self, &S3_ON_OSS, request)
            .chain(own.into_iter().flatten())
            .collect()
    }

    fn on_download(&self, head: &Head, target: &Target) -> Option<Restriction> {
        Oss.on_download(head, target)
    }

    fn on_public_acl(&self, bucket: &Bucket, operation: Operation) -> Option<Restriction> {
        Oss.on_public_acl(bucket, operation)
    }

    fn on_setting(&self, setting: Setting, bucket: &Bucket, buckets: &engine::Buckets) -> Option<Restriction> {
        Oss.on_setting(setting, bucket, buckets)
    }
}

fn foreign_acl(head: &Head) -> Option<Restriction> {
    let names = &DIALECT.profile.names;
    let is_known = matches!(head.header(&names.acl), None | Some("private" | "public-read" | "public-read-write"));
    let has_grant = names.grants.iter().any(|name| head.header(name).is_some());
    let reason = "OSS has only the ACLs private, public-read and public-read-write, and no grants";
    (!head.method.is_safe() && (!is_known || has_grant))
        .then(|| Restriction::refusal("foreign ACL", Code::InvalidArgument.because(reason)))
}

fn ignored_restore_days(operation: Operation) -> Option<Restriction> {
    let reason = "OSS ignores the days and the tier in an S3 client's restore, and restores the object for one day";
    (operation == Operation::RestoreObject).then(|| Restriction::new("ignored option", reason, Effect::CautionOnly))
}

fn on_checksum(request: &RestrictionInput<'_>) -> Option<Restriction> {
    if has_trailer(request.head) {
        let error = Code::NotImplemented
            .because("OSS refuses aws-chunked trailers; set AWS_REQUEST_CHECKSUM_CALCULATION=when_required")
            .with_message("Aws MultiChunkedEncoding STREAMING-UNSIGNED-PAYLOAD-TRAILER is not supported.");
        return Some(Restriction::refusal("checksum trailer", error));
    }
    // No refusal is needed here. Under `--strict`, `payload::open` does not verify the checksum.
    let reason = "OSS's manual has no x-amz-checksum headers, so OSS may neither check nor store them";
    let ignored =
        has_chosen_checksum(request.head).then(|| Restriction::new("ignored checksum", reason, Effect::CautionOnly));
    batch_without_md5(request, "OSS").or(ignored)
}
