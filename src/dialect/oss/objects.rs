//! How OSS reads and describes an object.

use std::ops::Range;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use http::header;
use serde::Deserialize;

use super::{PROFILE, names};
use crate::dialect::{Head, Reply, RestoreRequest, xml};
use crate::model::object::{Kind, Object};
use crate::model::operation::Operation;
use crate::model::range::ByteRange;
use crate::model::storage_class::{RestoreTier, StorageClass};
use crate::model::{Code, Result};

const MIN_GZIP_SIZE: u64 = 1024;

/// The GetObject page's list, and the later documentation's.
#[rustfmt::skip]
const COMPRESSIBLE: [&str; 12] = [
    "text/html", "text/plain", "text/xml", "text/css", "text/json", "text/javascript", "text/cache-manifest",
    "application/json", "application/javascript", "application/x-javascript", "application/xml", "application/rss+xml",
];

pub fn check_headers(head: &Head, operation: Operation) -> Result<()> {
    let conditions = ["If-Match", "If-None-Match", "If-Modified-Since", "If-Unmodified-Since"];
    match operation {
        Operation::PutObject if let Some(name) = conditions.into_iter().find(|name| head.header(*name).is_some()) => {
            Err(Code::NotImplemented.because(format!("OSS takes no {name} on a PUT")).with_element("Header", name))
        }
        Operation::UploadPart | Operation::UploadPartCopy | Operation::CompleteMultipartUpload => Code::InvalidArgument
            .unless(
                head.header(&PROFILE.names.encryption).is_none(),
                "encryption is chosen when the upload is initiated",
            ),
        _ => Ok(()),
    }
}

/// A range that does not fit is ignored, unless the request asks for the standard behaviour.
pub fn resolve_range(head: &Head, size: u64) -> Result<Option<Range<u64>>> {
    // Of several ranges only the first is served.
    let Some(range) = head.header(header::RANGE).and_then(|sent| ByteRange::parse(sent.split(',').next()?)) else {
        return Ok(None);
    };
    if head.header("x-oss-range-behavior").is_some_and(|behavior| behavior.eq_ignore_ascii_case("standard")) {
        let outside = || {
            Code::InvalidRange
                .because(format!("the range selects none of the object's {size} bytes"))
                .with_element("ActualObjectSize", size.to_string())
        };
        return range.clamp_to(size).map(Some).ok_or_else(outside);
    }
    Ok(range.within(size))
}

pub fn type_name(object: &Object) -> &'static str {
    match object.kind {
        Kind::Normal | Kind::DeleteMarker => "Normal",
        Kind::Multipart => "Multipart",
        Kind::Appendable => "Appendable",
        Kind::Symlink(_) => "Symlink",
    }
}

pub fn describe(reply: &mut Reply, object: &Object) {
    reply.set(header::ACCEPT_RANGES, "bytes");
    reply.set("x-oss-object-type", type_name(object));
    reply.set(&PROFILE.names.storage_class, names::class_name(object.attributes.class));
    if object.kind == Kind::Appendable {
        reply.set(&PROFILE.names.next_append_position, object.size.to_string());
    }
    // It would not be the MD5 of a range's body.
    describe_md5(reply, object.etag.md5().filter(|_| reply.0.status() == http::StatusCode::OK));
}

pub fn describe_md5(reply: &mut Reply, md5: Option<[u8; 16]>) {
    if let Some(md5) = md5 {
        reply.set("content-md5", STANDARD.encode(md5));
    }
}

pub fn compresses(head: &Head, object: &Object) -> bool {
    let is_gzip = |coding: &str| {
        let (name, weight) = coding.split_once(';').unwrap_or((coding, ""));
        name.trim().eq_ignore_ascii_case("gzip")
            && weight
                .trim()
                .strip_prefix("q=")
                .is_none_or(|weight| weight.parse::<f32>().is_ok_and(|weight| weight > 0.0))
    };
    let content_type = object.attributes.content_type();
    let essence = content_type.split(|&byte| byte == b';').next().unwrap_or_default().trim_ascii();
    object.size >= MIN_GZIP_SIZE
        && head.header(header::ACCEPT_ENCODING).is_some_and(|codings| codings.split(',').any(is_gzip))
        && COMPRESSIBLE.iter().any(|name| name.as_bytes().eq_ignore_ascii_case(essence))
}

pub fn parse_restore(body: &[u8], object: &Object) -> Result<RestoreRequest> {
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
    Code::MalformedXML.unless(
        object.attributes.class != StorageClass::Archive || request.job_parameters.is_none(),
        "JobParameters is for the cold archive classes",
    )?;
    let days = request.days.unwrap_or(1);
    Code::InvalidArgument.unless(
        (1..=if is_cold { 365 } else { 7 }).contains(&days),
        "Days must be from 1 to 7, or to 365 for a cold archive",
    )?;
    let tier = RestoreTier::named(request.job_parameters.and_then(|job| job.tier).as_deref())?;
    Ok(RestoreRequest { days, tier, echo: is_cold.then_some("x-oss-object-restore-priority") })
}
