//! GET and HEAD Object.

use std::ops::Range;
use std::sync::Arc;

use axum::body::Body;
use http::{HeaderName, StatusCode, header};

use super::attributes::STORED_HEADERS;
use super::{Context, pacing};
use crate::dialect::Reply;
use crate::engine::{Content, Engine, Held};
use crate::model::object::{CustomerKey, Object};
use crate::model::preconditions::{Freshness, Preconditions, range_still_applies};
use crate::model::{Code, Result};

pub async fn get(cx: &Context<'_>) -> Result<Reply> {
    let options = ReadOptions::of(cx)?;
    let limit = cx.traffic_limit()?;
    let held = cx.object().await?;
    let object = &held.object;
    options.admit(cx, object)?;
    cx.engine
        .check_thawed(object)
        .inspect_err(|_| cx.on_error(&cx.names.storage_class, cx.dialect.class_name(object.attributes.class)))?;
    if preconditions(cx).check(object)? == Freshness::NotModified {
        return Ok(cx.dialect.not_modified(cx.head, object));
    }
    let span = span(cx, object)?;
    let mut reply = options.describe(cx, object, span.as_ref())?;
    *reply.0.body_mut() = content(cx, &held, span, options.customer_key.as_ref(), limit).await?;
    Ok(reply)
}

/// Works on an archived object too.
pub async fn head(cx: &Context<'_>) -> Result<Reply> {
    let options = ReadOptions::of(cx)?;
    let held = cx.object().await?;
    options.admit(cx, &held.object)?;
    if preconditions(cx).check(&held.object)? == Freshness::NotModified {
        return Ok(cx.dialect.not_modified(cx.head, &held.object));
    }
    options.describe(cx, &held.object, None)
}

fn preconditions<'a>(cx: &Context<'a>) -> Preconditions<'a> {
    let conditions = Preconditions {
        matches: cx.head.header(header::IF_MATCH),
        none_match: cx.head.header(header::IF_NONE_MATCH),
        modified_since: cx.head.header_date(header::IF_MODIFIED_SINCE),
        unmodified_since: cx.head.header_date(header::IF_UNMODIFIED_SINCE),
    };
    conditions.with_tags_first()
}

fn span(cx: &Context<'_>, object: &Object) -> Result<Option<Range<u64>>> {
    if cx.head.header(header::IF_RANGE).is_some_and(|validator| !range_still_applies(validator, object)) {
        return Ok(None);
    }
    cx.dialect
        .resolve_range(cx.head, object.size)
        .inspect_err(|_| cx.on_error(&header::CONTENT_RANGE, format!("bytes */{}", object.size)))
}

async fn content(
    cx: &Context<'_>,
    held: &Arc<Held>,
    span: Option<Range<u64>>,
    customer_key: Option<&CustomerKey>,
    limit: Option<u64>,
) -> Result<Body> {
    Ok(match cx.engine.read(held, span.unwrap_or(0..held.object.size), customer_key).await? {
        Content::Whole(bytes) if limit.is_none() => bytes.into(),
        content => Body::from_stream(pacing::pace(content.into_stream(), limit)),
    })
}

struct ReadOptions<'a> {
    overrides: Vec<(HeaderName, &'a str)>,
    customer_key: Option<CustomerKey>,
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
            if cx.caller.is_anonymous() {
                return Err(Code::AnonymousOverride
                    .because(format!("{parameter} needs a signed request, and the caller is anonymous")));
            }
            if value.bytes().any(|byte| byte.is_ascii_control() && byte != b'\t') {
                return Err(Code::InvalidArgument.because(format!("{parameter} holds a control character")));
            }
            overrides.push((name, value.as_str()));
        }
        Ok(Self { overrides, customer_key: cx.dialect.customer_key(cx.head, &cx.names.customer_key)? })
    }

    fn admit(&self, cx: &Context<'_>, object: &Object) -> Result<()> {
        let encryption = object.attributes.encryption.as_ref();
        Code::AccessDenied.unless(
            encryption.is_none() || !cx.caller.is_anonymous(),
            "the object is encrypted and the caller is anonymous",
        )?;
        Engine::check_customer_key(encryption, self.customer_key.as_ref())
    }

    fn describe(&self, cx: &Context<'_>, object: &Object, span: Option<&Range<u64>>) -> Result<Reply> {
        let (bucket, attributes, now) = (cx.bucket()?, &object.attributes, cx.engine.clock.now());
        let mut reply = Reply::ok().with(header::CONTENT_TYPE, attributes.content_type());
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
            reply.set(name.map_err(crate::model::Error::internal)?, value.0.clone());
        }
        cx.describe_version(&mut reply, bucket, object.version);
        if let Some(encryption) = &attributes.encryption {
            cx.dialect.describe_encryption(&mut reply, encryption);
        }
        if let Some(restore) = object.archive_state(now).header_value() {
            reply.set(&cx.names.restore, restore);
        }
        if !attributes.tags.is_empty() {
            reply.set(&cx.names.tagging_count, attributes.tags.len().to_string());
        }
        cx.dialect.describe_object(&mut reply, cx.head, bucket, object, now);
        for (name, value) in &self.overrides {
            reply.set(name, (*value).to_owned());
        }
        if cx.app.options.strict {
            cx.dialect.restrict_download(&mut reply, cx.target, cx.operation)?;
        }
        Ok(reply)
    }
}
