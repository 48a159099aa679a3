//! Parses the attributes of a new object from the headers of a write request.

use http::{HeaderMap, HeaderName, HeaderValue, header};

use crate::api::request::Context;
use crate::dialect::ResourceKind;
use crate::engine::NewObject;
use crate::model::headers::joined_lines;
use crate::model::settings::object_lock::check_lock_mode;
use crate::model::settings::tiering::DEFAULT_RULE;
use crate::model::text::RawText;
use crate::model::{Attributes, Bucket, Code, Encryption, Kind, Operation, Result, StorageClass, Time, ensure};

/// The standard headers that are stored with an object, and that a `response-` parameter can replace.
pub const STORED_HEADERS: [HeaderName; 6] = [
    header::CONTENT_TYPE,
    header::CACHE_CONTROL,
    header::CONTENT_DISPOSITION,
    header::CONTENT_ENCODING,
    header::CONTENT_LANGUAGE,
    header::EXPIRES,
];

type NamedValues = Vec<(String, RawText)>;

pub fn parse(cx: &Context) -> Result<NewObject> {
    let (head, bucket) = (cx.head(), cx.bucket()?);
    cx.dialect.addressing.check_key(cx.key())?;
    let customer_key = cx.customer_key()?;
    let encryption = match (cx.dialect.encryption.encryption_from_headers(head)?, &customer_key) {
        (Some(_), Some(_)) => {
            return Err(
                Code::InvalidArgument.because("a customer key cannot be combined with another kind of encryption")
            );
        }
        (None, Some(customer)) => Some(Encryption::Customer { key_md5: customer.md5.clone() }),
        (asked, None) => asked.or_else(|| bucket.default_attributes().encryption),
    };
    check_lock_mode(head.header(&cx.names.lock_mode))?;
    let attributes = Attributes {
        headers: checked_headers(cx)?,
        metadata: checked_metadata(cx)?,
        class: storage_class(cx, bucket)?,
        acl: cx.dialect.acls.acl_from_headers(head, ResourceKind::of_object(cx.key()))?.into_acl(),
        tags: cx.request.tags()?,
        encryption,
        retain_until: head.header(&cx.names.retain_until).map(|date| retention_date(cx, date)).transpose()?,
    };
    Ok(NewObject {
        key: cx.key().to_owned(),
        kind: Kind::Normal,
        attributes,
        customer_key,
        overwrite: cx.overwrite(),
        based_on: Vec::new(),
        trigger: cx.trigger(),
    })
}

fn checked_headers(cx: &Context) -> Result<NamedValues> {
    let mut headers = stored_headers(&cx.head().headers);
    let guesses_type =
        cx.profile.writes.guesses_type && !matches!(cx.operation, Operation::CopyObject | Operation::PutSymlink);
    let guessed = if guesses_type { Attributes::headers_for_file(cx.key()) } else { Vec::new() };
    for (name, value) in cx.dialect.writes.extra_headers(cx.head())?.into_iter().chain(guessed) {
        if headers.iter().all(|(stated, _)| *stated != name) {
            headers.push((name, value));
        }
    }
    Ok(headers)
}

/// Returns the standard headers to store with an object. The lines of a list-valued header are joined. For any other
/// repeated header, only the first line is used.
pub fn stored_headers(headers: &HeaderMap) -> NamedValues {
    let stored = |name: HeaderName| {
        let value = match name {
            header::CONTENT_ENCODING => without_aws_chunked(&joined_lines(headers, &name)?)?,
            header::CACHE_CONTROL | header::CONTENT_LANGUAGE => RawText(joined_lines(headers, &name)?.into()),
            _ => headers.get(&name).filter(|value| !value.is_empty())?.as_bytes().into(),
        };
        Some((name.to_string(), value))
    };
    STORED_HEADERS.into_iter().filter_map(stored).collect()
}

/// Removes `aws-chunked` from a `Content-Encoding` value, because that coding describes the request and not the object.
fn without_aws_chunked(codings: &[u8]) -> Option<RawText> {
    let kept: Vec<_> =
        codings.split(|&byte| byte == b',').filter(|coding| coding.trim_ascii() != b"aws-chunked").collect();
    (!kept.is_empty()).then(|| kept.join(&b',').trim_ascii().into())
}

/// Returns the user metadata, without the prefix in its names. The values of a repeated header are joined with commas.
pub fn metadata(headers: &HeaderMap, prefix: &str) -> NamedValues {
    let value = |name| headers.get_all(name).iter().map(HeaderValue::as_bytes).collect::<Vec<_>>().join(&b',');
    headers
        .keys()
        .filter_map(|name| Some((name.as_str().strip_prefix(prefix)?.to_owned(), RawText(value(name).into()))))
        .collect()
}

pub fn require_object_lock(bucket: &Bucket) -> Result<()> {
    ensure!(
        bucket.settings.object_lock.is_some(),
        Code::InvalidRequest,
        "the bucket does not have object lock enabled"
    );
    Ok(())
}

pub fn retention_date(cx: &Context, text: &str) -> Result<Time> {
    require_object_lock(cx.bucket()?)?;
    let date = Time::parse_iso(text).or_else(|| Time::parse_http_date(text));
    date.filter(|&date| date > cx.engine().clock.now())
        .ok_or_else(|| Code::InvalidArgument.because("the retention date must be a time in the future, in ISO 8601"))
}

fn checked_metadata(cx: &Context) -> Result<NamedValues> {
    let metadata = metadata(&cx.head().headers, cx.names.metadata_prefix);
    ensure!(metadata.iter().all(|(name, _)| !name.is_empty()), Code::InvalidArgument, "a metadata name is empty");
    cx.profile.limits.check_metadata_size(&metadata)?;
    Ok(metadata)
}

fn storage_class(cx: &Context, bucket: &Bucket) -> Result<StorageClass> {
    let Some(name) = cx.head().header(&cx.names.storage_class) else { return Ok(bucket.default_class) };
    let class = cx.dialect.classes.parse_class(name)?;
    match (bucket.multi_az, class.is_multi_az()) {
        (false, true) => Err(Code::MAZOperationNotSupportOnOAZBucket
            .because(format!("{name} needs a multi-AZ bucket; create the bucket with BucketAZConfig set to MAZ"))),
        (true, false) => Err(Code::OAZOperationNotSupportOnMAZBucket
            .because(format!("the bucket is multi-AZ, and {name} is not a multi-AZ storage class"))),
        _ if class.is_tiered() && !bucket.settings.tiering.iter().any(|rule| rule.id == DEFAULT_RULE) => {
            Err(Code::NotSupportedStorageClass
                .because(format!("{name} needs intelligent tiering to be enabled on the bucket first")))
        }
        _ => Ok(class),
    }
}
