//! What a write's headers say about the new object.

use http::{HeaderMap, HeaderName, header};

use super::Context;
use crate::dialect::{Head, Reply, ResourceKind};
use crate::engine::NewObject;
use crate::model::bucket::Bucket;
use crate::model::object::{Attributes, Encryption, Kind, Object, Tag, VersionId};
use crate::model::settings::simple::check_lock_mode;
use crate::model::storage_class::StorageClass;
use crate::model::text::{RawText, parse_form};
use crate::model::{Code, Result, Time};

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

pub fn stored_headers(headers: &HeaderMap) -> NamedValues {
    let stored = STORED_HEADERS
        .into_iter()
        .filter_map(|name| Some((headers.get(&name).filter(|value| !value.is_empty())?, name)));
    stored
        .filter_map(|(value, name)| {
            Some((
                name.to_string(),
                if name == header::CONTENT_ENCODING { without_framing(value)? } else { value.as_bytes().into() },
            ))
        })
        .collect()
}

/// `aws-chunked` describes the request, not the object.
fn without_framing(codings: &http::HeaderValue) -> Option<RawText> {
    let kept: Vec<_> =
        codings.as_bytes().split(|&byte| byte == b',').filter(|coding| coding.trim_ascii() != b"aws-chunked").collect();
    (!kept.is_empty()).then(|| kept.join(&b',').trim_ascii().into())
}

/// The values of a repeated header are joined with commas.
pub fn metadata(headers: &HeaderMap, prefix: &str) -> NamedValues {
    let value = |name| headers.get_all(name).iter().map(http::HeaderValue::as_bytes).collect::<Vec<_>>().join(&b',');
    headers
        .keys()
        .filter_map(|name| Some((name.as_str().strip_prefix(prefix)?.to_owned(), RawText(value(name).into()))))
        .collect()
}

pub fn require_lock(bucket: &Bucket) -> Result<()> {
    Code::InvalidRequest.unless(bucket.settings.object_lock.is_some(), "the bucket does not have object lock enabled")
}

impl Context<'_> {
    /// `head` is the request's own, or the fields of a form.
    pub fn new_object(&self, head: &Head, bucket: &Bucket, key: &str) -> Result<NewObject> {
        self.dialect.check_key(key)?;
        let customer_key = self.dialect.customer_key(head, &self.names.customer_key)?;
        let encryption = match (self.dialect.encryption_from_headers(head)?, &customer_key) {
            (Some(_), Some(_)) => {
                return Err(
                    Code::InvalidArgument.because("a customer key cannot be combined with another kind of encryption")
                );
            }
            (None, Some(customer)) => Some(Encryption::Customer { key_md5: customer.md5.clone() }),
            (asked, None) => asked.or_else(|| bucket.default_attributes().encryption),
        };
        check_lock_mode(head.header(&self.names.lock_mode))?;
        let attributes = Attributes {
            headers: stored_headers(&head.headers),
            metadata: self.checked_metadata(head)?,
            class: self.storage_class(head, bucket)?,
            acl: self.dialect.acl_from_headers(head, ResourceKind::Object)?.into_acl(),
            tags: self.tags_from_header(head)?,
            encryption,
            retain_until: head
                .header(&self.names.retain_until)
                .map(|date| self.retention_date(bucket, date))
                .transpose()?,
        };
        Ok(NewObject {
            key: key.to_owned(),
            kind: Kind::Normal,
            attributes,
            customer_key,
            overwrite: self.dialect.overwrite(head),
        })
    }

    pub fn retention_date(&self, bucket: &Bucket, text: &str) -> Result<Time> {
        require_lock(bucket)?;
        let date = Time::parse_iso(text)
            .or_else(|| Time::parse_http_date(text))
            .filter(|&date| date > self.engine.clock.now());
        date.ok_or_else(|| {
            Code::InvalidArgument.because("the retention date must be a time in the future, in ISO 8601")
        })
    }

    /// Adds when lifecycle will delete a current object.
    pub fn describe_expiry(&self, reply: &mut Reply, object: &Object) {
        let expiry = self
            .route
            .bucket
            .as_ref()
            .and_then(|bucket| bucket.settings.lifecycle.as_ref()?.expiry(object, bucket.vendor));
        if let Some((time, rule)) = expiry {
            reply.set(&self.names.expiration, format!("expiry-date=\"{}\", rule-id=\"{rule}\"", time.http_date()));
        }
    }

    fn checked_metadata(&self, head: &Head) -> Result<NamedValues> {
        let metadata = metadata(&head.headers, self.names.metadata_prefix);
        if let Some((name, _)) =
            metadata.iter().find(|(name, _)| name.is_empty() || (self.app.options.strict && name.contains('_')))
        {
            return Err(Code::InvalidArgument.because(format!(
                "the metadata name {name:?} is empty, or holds an underscore, which --strict refuses"
            )));
        }
        let (size, max_size) = (
            metadata.iter().map(|(name, value)| name.len() + value.0.len()).sum::<usize>(),
            self.dialect.profile().limits.max_metadata_size,
        );
        if size > max_size {
            return Err(
                Code::MetadataTooLarge.because(format!("the metadata has {size} bytes; the limit is {max_size}"))
            );
        }
        Ok(metadata)
    }

    fn storage_class(&self, head: &Head, bucket: &Bucket) -> Result<StorageClass> {
        let Some(name) = head.header(&self.names.storage_class) else { return Ok(bucket.default_class) };
        let class = self.dialect.parse_class(name)?;
        match (bucket.multi_az, class.is_multi_az()) {
            (false, true) => Err(Code::MAZOperationNotSupportOnOAZBucket
                .because(format!("{name} needs a bucket made with BucketAZConfig MAZ"))),
            (true, false) => {
                Err(Code::OAZOperationNotSupportOnMAZBucket
                    .because(format!("the bucket is multi-AZ, and {name} is not")))
            }
            _ => Ok(class),
        }
    }

    pub fn tags_from_header(&self, head: &Head) -> Result<Vec<Tag>> {
        let pairs = parse_form(head.header(&self.names.tagging).unwrap_or_default())
            .ok_or_else(|| Code::InvalidTag.because("the tagging header is not UTF-8 once decoded"))?;
        let tags: Vec<_> = pairs.into_iter().map(|(key, value)| Tag { key, value }).collect();
        self.dialect
            .check_tags(&tags, if self.key().is_empty() { ResourceKind::Bucket } else { ResourceKind::Object })?;
        Ok(tags)
    }

    /// The answer to a write.
    pub fn written(&self, object: &Object) -> Reply {
        let mut reply = Reply::ok()
            .with(header::ETAG, self.dialect.etag_text(object.etag))
            .with(&self.names.crc64, object.crc64.to_string());
        self.describe_expiry(&mut reply, object);
        if object.version != VersionId::Null || self.dialect.profile().writes.names_null_version {
            reply = self.with_version(reply, object.version);
        }
        if let Some(encryption) = &object.attributes.encryption {
            self.dialect.describe_encryption(&mut reply, encryption);
        }
        reply
    }
}
