//! Holds what the S3 dialect does only in front of COS: its names, storage classes, errors and restrictions.

use http::{Method, header};

use super::profile::{self, S3};
use super::restrictions::{
    batch_without_md5, foreign_forbid_overwrite, has_chosen_checksum, has_trailer, ignored_headers,
};
use crate::dialect::cos::{self, Cos};
use crate::dialect::xml::replace_forbidden_characters;
use crate::dialect::{
    Addressing, Classes, CopySource, Dialect, Effect, Errors, FailedRequest, Head, Reply, RestoreRequest, Restriction,
    RestrictionInput, Restrictions, Signatures, Target, WireError, Xml, xml,
};
use crate::engine;
use crate::model::{Bucket, Code, Error, Object, Restore, Result, Setting, StorageClass, Time};

struct OnCos;

static S3_ON_COS: S3 = S3 { profile: &profile::ON_COS, cloud: &cos::DIALECT, classes: &OnCos };

pub static DIALECT: Dialect = Dialect {
    profile: &profile::ON_COS,
    acls: &S3_ON_COS,
    addressing: &OnCos,
    buckets: &S3_ON_COS,
    checksums: Some(&S3_ON_COS),
    classes: &OnCos,
    encryption: &S3_ON_COS,
    errors: &OnCos,
    events: &Cos,
    identifiers: &Cos,
    images: &Cos,
    reads: &S3_ON_COS,
    restrictions: &OnCos,
    settings: &S3_ON_COS,
    signatures: &S3_ON_COS,
    sts: &Cos,
    writes: &S3_ON_COS,
};

/// COS's rules for names apply, with the error codes that S3 clients expect.
impl Addressing for OnCos {
    fn check_bucket_name(&self, name: &str, region: &str, strict: bool) -> Result<()> {
        Cos.check_bucket_name(name, region, strict)
            .map_err(|error| Code::InvalidBucketName.because(error.reason.clone()).with_message(error.reason))
    }

    fn stand_in_region<'a>(&self, region: &'a str) -> &'a str {
        Cos.stand_in_region(region)
    }

    fn check_key(&self, key: &str) -> Result<()> {
        Cos.check_key(key)
    }

    fn parse_copy_source(&self, text: &str) -> Result<CopySource> {
        // In S3, a `+` in a copy source is always a plus sign. The `+` is escaped here, because COS's parser would
        // otherwise also try it as a space.
        Cos.parse_copy_source(&text.replace('+', "%2B")).map_err(|error| Code::InvalidArgument.because(error.reason))
    }
}

/// S3 clients see the archive class as `GLACIER`.
impl Classes for OnCos {
    fn class_name(&self, class: StorageClass) -> &'static str {
        if matches!(class, StorageClass::Archive | StorageClass::ColdArchive) { "GLACIER" } else { class.into() }
    }

    fn parse_class(&self, name: &str) -> Result<StorageClass> {
        if name == "GLACIER" { Ok(StorageClass::Archive) } else { Cos.parse_class(name) }
    }

    fn parse_restore(&self, body: &[u8], object: &Object) -> Result<RestoreRequest> {
        Cos.parse_restore(body, object)
    }

    fn restored_until(&self, start: Time, days: u32, copy: Option<Restore>) -> Time {
        Cos.restored_until(start, days, copy)
    }
}

/// An error has COS's status and message. Its code is S3's name for the error if that differs from COS's. Those names
/// are our inference, and one is known to be COS's own: Tencent's Terraform provider expects
/// `NoSuchEncryptionConfiguration`.
impl Errors for OnCos {
    fn wire_error(&self, code: Code) -> WireError {
        let cos_error = Cos.wire_error(code);
        let name = match code {
            Code::AnonymousOverride => return self.wire_error(Code::InvalidRequest),
            Code::MalformedAuthorization => {
                let message = "The authorization that you provided is not valid.";
                return WireError::new(400, "AuthorizationHeaderMalformed", message);
            }
            Code::ContentSHA256Mismatch => "XAmzContentSHA256Mismatch",
            Code::InvalidChecksum => "BadDigest",
            Code::InvalidDelimiter
            | Code::ListPartUploadIdIsEmpty
            | Code::SSEContentNotSupported
            | Code::SSEHeaderNotAllowed => "InvalidArgument",
            Code::KeyTooLong => "KeyTooLongError",
            Code::MetadataTooLarge => "MetadataTooLarge",
            Code::MissingRequestBodyError => "MalformedXML",
            Code::NoSuchCopySource => "NoSuchKey",
            Code::NoSuchObjectLockConfiguration => "ObjectLockConfigurationNotFoundError",
            Code::NoSuchPolicyVersion => "NoSuchBucketPolicy",
            Code::NotSupportedStorageClass => "InvalidStorageClass",
            Code::SsecDecryptHeaderInvalid => "InvalidRequest",
            Code::XMLSizeLimit => "MaxMessageLengthExceeded",
            _ => cos_error.code,
        };
        WireError { code: name, ..cos_error }
    }

    fn error_reply(&self, error: &Error, &FailedRequest { head, request_id, .. }: &FailedRequest<'_>) -> Reply {
        let wire = self.wire_error(error.code);
        if head.method == Method::HEAD {
            return Reply::new(wire.status)
                .with(header::CONTENT_TYPE, "application/xml")
                .with(header::CONTENT_LENGTH, "0");
        }
        let mut xml = Xml::new(xml::DECLARATION, "Error", None);
        xml.text("Code", wire.code)
            .text("Message", replace_forbidden_characters(error.message().unwrap_or(wire.message)));
        for (name, text) in error.elements() {
            xml.text(name, replace_forbidden_characters(text));
        }
        xml.text("Resource", replace_forbidden_characters(head.uri.path())).text("RequestId", request_id);
        Reply::new(wire.status).with_xml(xml)
    }
}

/// COS's restrictions apply, and more for the S3 features that COS appears not to support.
impl Restrictions for OnCos {
    fn on_request(&self, request: &RestrictionInput<'_>) -> Vec<Restriction> {
        let underscore = request.underscore(&DIALECT.profile.names, |_| S3_ON_COS.is_signed(request.head));
        cos::restrictions::on_address(self, request)
            .into_iter()
            .chain(underscore)
            .chain(cos::restrictions::conditional_write(&S3_ON_COS, request))
            .chain(foreign_forbid_overwrite(&S3_ON_COS, request))
            .chain(ignored_headers(&S3_ON_COS, request.head))
            .chain(on_checksum(request))
            .collect()
    }

    fn on_download(&self, head: &Head, target: &Target) -> Option<Restriction> {
        Cos.on_download(head, target)
    }

    fn on_setting(&self, setting: Setting, bucket: &Bucket, buckets: &engine::Buckets) -> Option<Restriction> {
        Cos.on_setting(setting, bucket, buckets)
    }
}

/// These rules come from users' reports in the milvus-storage and Aiven projects, not from Tencent's manual.
fn on_checksum(request: &RestrictionInput<'_>) -> Option<Restriction> {
    if has_trailer(request.head) {
        let reason =
            "COS is reported to fail on aws-chunked trailers; set AWS_REQUEST_CHECKSUM_CALCULATION=when_required";
        return Some(Restriction::refusal("checksum trailer", Code::InvalidArgument.because(reason)));
    }
    // No refusal is needed here. Under `--strict`, `payload::open` imitates COS by not verifying the checksum.
    let reason = "COS is reported to neither check nor store x-amz-checksum headers";
    let ignored =
        has_chosen_checksum(request.head).then(|| Restriction::new("ignored checksum", reason, Effect::CautionOnly));
    batch_without_md5(request, "COS").or(ignored)
}
