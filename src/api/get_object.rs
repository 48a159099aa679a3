//! GET and HEAD Object.

use std::ops::Range;

use axum::body::Body;
use http::{HeaderName, StatusCode, header};

use super::attributes::STORED_HEADERS;
use super::authorization::Act;
use super::{Context, gzip, pacing, symlink};
use crate::dialect::Reply;
use crate::engine::{Content, Engine};
use crate::model::object::{CustomerKey, Object};
use crate::model::operation::Operation;
use crate::model::preconditions::{Freshness, Preconditions, range_still_applies};
use crate::model::{Code, Error, Result};

/// Serves `key`, which on a website is not the one in the path. A HEAD works on an archived object too.
pub async fn get(cx: &Context<'_>, key: &str) -> Result<Reply> {
    let (options, act) = (ReadOptions::of(cx)?, Act { key, ..cx.own_act()? });
    let found = cx.object_for(act).await?;
    let (stored, object) = symlink::follow(cx, act, &found).await?;
    options.admit(cx, &object)?;
    let sends_body = cx.operation == Operation::GetObject;
    if sends_body {
        cx.engine
            .check_restored(act.bucket, &stored.object)
            .inspect_err(|_| cx.on_error(&cx.names.storage_class, cx.dialect.class_name(object.attributes.class)))?;
    }
    if cx
        .preconditions(&[
            header::IF_MATCH,
            header::IF_NONE_MATCH,
            header::IF_MODIFIED_SINCE,
            header::IF_UNMODIFIED_SINCE,
        ])
        .check(&object)?
        == Freshness::NotModified
    {
        return Ok(cx.dialect.not_modified(cx.head, &object));
    }
    let span = span(cx, &object)?;
    let mut reply = describe(cx, act, &object, span.as_ref())?;
    options.shape(cx, &mut reply)?;
    if !sends_body {
        return Ok(reply);
    }
    if object.attributes.class.is_tiered() {
        Box::pin(cx.engine.note_read(act.bucket, &stored.object)).await;
    }
    let compresses = span.is_none()
        && cx.dialect.compresses(cx.head, &object)
        && !reply.0.headers().contains_key(header::CONTENT_ENCODING);
    *reply.0.body_mut() =
        match cx.engine.read(&stored, span.unwrap_or(0..object.size), options.customer_key.as_ref()).await? {
            content if compresses => {
                Body::from_stream(pacing::pace(gzip::compress(&mut reply, content.into_stream()), options.limit))
            }
            Content::Whole(bytes) if options.limit.is_none() => bytes.into(),
            content => Body::from_stream(pacing::pace(content.into_stream(), options.limit)),
        };
    Ok(reply)
}

/// OSS's `?objectMeta`. It describes a symlink itself, and has no body even as a GET.
pub async fn summary(cx: &Context<'_>) -> Result<Reply> {
    let stored = cx.object().await?;
    let object = &stored.object;
    cx.check_may_decrypt(cx.bucket()?, object)?;
    let mut reply = Reply::ok()
        .with(header::ETAG, cx.dialect.etag_text(object.etag))
        .with(header::LAST_MODIFIED, object.modified.http_date());
    reply.set(header::CONTENT_LENGTH, object.size.to_string());
    reply.set(&cx.names.crc64, object.crc64.to_string());
    // A GET declares bytes that never come, so its connection cannot be used again.
    Ok(cx.with_version(
        if cx.head.method == http::Method::GET { reply.without_its_body() } else { reply },
        object.version,
    ))
}

fn span(cx: &Context<'_>, object: &Object) -> Result<Option<Range<u64>>> {
    if (cx.operation == Operation::HeadObject && !cx.dialect.profile().reads.head_takes_range)
        || cx.head.header(header::IF_RANGE).is_some_and(|validator| !range_still_applies(validator, object))
    {
        return Ok(None);
    }
    cx.dialect
        .resolve_range(cx.head, object.size)
        .inspect_err(|_| cx.on_error(&header::CONTENT_RANGE, format!("bytes */{}", object.size)))
}

fn describe(cx: &Context<'_>, act: Act<'_>, object: &Object, span: Option<&Range<u64>>) -> Result<Reply> {
    let (bucket, attributes, now) = (act.bucket, &object.attributes, cx.engine.clock.now());
    let mut reply = cx.with_version(Reply::ok(), object.version).with(header::CONTENT_TYPE, attributes.content_type());
    reply.set(header::CONTENT_LENGTH, span.map_or(object.size, |span| span.end - span.start).to_string());
    if let Some(span) = span {
        reply = reply
            .with_status(StatusCode::PARTIAL_CONTENT)
            .with(header::CONTENT_RANGE, format!("bytes {}-{}/{}", span.start, span.end - 1, object.size));
    }
    reply.set(header::ETAG, cx.dialect.etag_text(object.etag));
    reply.set(header::LAST_MODIFIED, object.modified.http_date());
    reply.set(&cx.names.crc64, object.crc64.to_string());
    let stored = attributes
        .headers
        .iter()
        .filter(|(name, _)| name != "content-type")
        .map(|(name, value)| (name.parse::<HeaderName>(), value));
    let metadata =
        attributes.metadata.iter().map(|(name, value)| ([cx.names.metadata_prefix, name].concat().parse(), value));
    for (name, value) in stored.chain(metadata) {
        reply.set(name.map_err(Error::internal)?, value.0.clone());
    }
    if let Some(encryption) = &attributes.encryption {
        cx.dialect.describe_encryption(&mut reply, encryption);
    }
    if let Some(restore) = bucket.archive_state(object, now).header_value() {
        reply.set(&cx.names.restore, restore);
    }
    if !attributes.tags.is_empty() {
        reply.set(&cx.names.tagging_count, attributes.tags.len().to_string());
    }
    if let Some(replicated) = object.replicated {
        reply.set(&cx.names.replication_status, <&str>::from(replicated));
    }
    if let Some(until) = bucket.retains_until(object) {
        reply.set(&cx.names.lock_mode, "COMPLIANCE");
        reply.set(&cx.names.retain_until, until.iso_zero_millis());
    }
    if act.version.is_none() {
        cx.describe_expiry(&mut reply, object);
    }
    cx.dialect.describe_object(&mut reply, cx.head, bucket, object, now);
    Ok(reply)
}

struct ReadOptions<'a> {
    overrides: Vec<(HeaderName, &'a str)>,
    customer_key: Option<CustomerKey>,
    limit: Option<u64>,
}

impl<'a> ReadOptions<'a> {
    fn of(cx: &Context<'a>) -> Result<Self> {
        Code::SSEHeaderNotAllowed.unless(
            cx.head.header(&cx.names.encryption).is_none(),
            "a read takes no server-side-encryption header, other than a customer key",
        )?;
        let mut overrides = Vec::new();
        for (parameter, value) in cx.head.query.iter().filter(|(_, value)| !value.is_empty()) {
            let Some(name) = parameter
                .strip_prefix("response-")
                .and_then(|name| STORED_HEADERS.into_iter().find(|stored| stored == name))
            else {
                continue;
            };
            let is_open = cx
                .bucket()?
                .settings
                .response_control
                .as_ref()
                .is_some_and(|control| control.list.params.contains(parameter));
            if cx.caller.is_anonymous()
                && !is_open
                && !cx.dialect.profile().reads.open_overrides.contains(&parameter.as_str())
            {
                return Err(Code::AnonymousOverride
                    .because(format!("{parameter} needs a signed request, and the caller is anonymous")));
            }
            if value.bytes().any(|byte| byte.is_ascii_control() && byte != b'\t') {
                return Err(Code::InvalidArgument.because(format!("{parameter} holds a control character")));
            }
            overrides.push((name, value.as_str()));
        }
        Ok(Self {
            overrides,
            customer_key: cx.dialect.customer_key(cx.head, &cx.names.customer_key)?,
            limit: cx.traffic_limit()?,
        })
    }

    fn admit(&self, cx: &Context<'_>, object: &Object) -> Result<()> {
        cx.check_may_decrypt(cx.bucket()?, object)?;
        Engine::check_customer_key(object.attributes.encryption.as_ref(), self.customer_key.as_ref())
    }

    fn shape(&self, cx: &Context<'_>, reply: &mut Reply) -> Result<()> {
        for (name, value) in &self.overrides {
            reply.set(name, (*value).to_owned());
        }
        if cx.app.options.strict { cx.dialect.restrict_download(reply, cx.target, cx.operation) } else { Ok(()) }
    }
}

impl<'a> Context<'a> {
    /// `names` are the headers for match, none match, modified since and unmodified since.
    pub fn preconditions(&self, names: &[HeaderName; 4]) -> Preconditions<'a> {
        let stated = self.head.preconditions(names);
        if self.dialect.profile().reads.tags_come_first { stated.with_tags_first() } else { stated }
    }

    pub fn check_may_decrypt(&self, bucket: &crate::model::bucket::Bucket, object: &Object) -> Result<()> {
        Code::AccessDenied.unless(
            object.attributes.encryption.is_none()
                || !self.caller.is_anonymous()
                || bucket.vendor.decrypts_for_anonymous(),
            "the object is encrypted and the caller is anonymous",
        )
    }
}
