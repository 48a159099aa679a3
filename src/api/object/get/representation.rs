//! Turns an opened object into a reply. The object is sent in one of three forms: as it is stored, compressed with
//! gzip, or processed as an image.
//!
//! `Representation` is the form that the client asks for, and `Content` is the form that the server will send.

use std::sync::Arc;

use http::{HeaderName, header};

use super::{byteranges, gzip};
use crate::api::images::Rules;
use crate::api::images::read::{self as images, Rendition};
use crate::api::object::headers;
use crate::api::request::{Context, Resource, traffic_limit};
use crate::dialect::{Body, Effect, Reply};
use crate::engine::ReadableObject;
use crate::model::preconditions::range_still_applies;
use crate::model::settings::schedule::Forecast;
use crate::model::{Bucket, Code, Error, Object, Operation, RangeRequest, Result, Selection};

/// The form in which a request asks for the object.
#[derive(Clone)]
pub enum Representation {
    /// The bytes as they are stored.
    Stored,
    /// The client accepts gzip. The dialect decides whether the object is compressed.
    Gzip,
    /// The result of applying image processing rules to the object.
    Image(Box<Rules>),
}

/// The part of the content that a request asks for.
#[derive(Clone)]
pub enum RangeSelector {
    /// The `Range` header.
    Bytes(RangeRequest),
    /// S3's `partNumber`, which selects one part of a multipart object. The first part is number 1.
    Part(usize),
}

/// The options that change how the content is sent, and not the content itself.
#[derive(Clone)]
pub struct Delivery {
    /// The response headers that `response-*` parameters replace, with their new values.
    pub overrides: Vec<(HeaderName, String)>,
    /// The traffic limit, or `None` to send at full speed.
    pub bytes_per_second: Option<u64>,
}

/// The content that the response will carry.
///
/// A processed image is already in memory. Stored bytes are not read until the reply is built, so a 304 never reads
/// them.
pub enum Content {
    Stored(ReadableObject),
    Gzip(ReadableObject),
    Image(Box<Rendition>),
}

impl Representation {
    /// Decides which content to send, and processes the image if the request has image rules.
    pub async fn prepare(self, cx: &Context, object: ReadableObject) -> Result<Content> {
        Ok(match self {
            Self::Gzip if gzip::should_compress(cx, object.metadata()) => Content::Gzip(object),
            Self::Stored | Self::Gzip => Content::Stored(object),
            Self::Image(rules) => match Box::pin(images::render(cx, *rules, &object)).await? {
                Some(rendition) => Content::Image(Box::new(rendition)),
                // The image is over a limit, and the rule asks for the original image in that case.
                None => Content::Stored(object),
            },
        })
    }
}

impl Content {
    /// Returns the metadata that is used to check the preconditions and to build the response headers.
    pub fn metadata(&self) -> &Object {
        match self {
            Self::Stored(object) | Self::Gzip(object) => object.metadata(),
            Self::Image(rendition) => &rendition.object,
        }
    }

    fn lifecycle_forecast(&self, bucket: &Arc<Bucket>) -> Forecast {
        match self {
            Self::Stored(object) | Self::Gzip(object) if object.through_symlink.is_none() => {
                object.stored.lifecycle_forecast(bucket)
            }
            _ => bucket.lifecycle_forecast(self.metadata()),
        }
    }

    /// Returns the bytes that `range` selects.
    ///
    /// If `If-Range` does not match, the range is ignored (RFC 9110). Otherwise the dialect decides whether an unusable
    /// range is ignored or rejected.
    pub fn resolve_range(&self, cx: &Context, range: Option<RangeSelector>) -> Result<Selection> {
        let object = self.metadata();
        match range {
            // A processed image is always sent whole.
            _ if matches!(self, Self::Image(_)) => Ok(Selection::Whole),
            Some(RangeSelector::Part(number)) => part_span(object, number),
            Some(RangeSelector::Bytes(range))
                if range.if_range.as_ref().is_none_or(|validator| range_still_applies(validator, object)) =>
            {
                let selection = cx.dialect.reads.resolve_range(&range, object.size);
                selection.map_err(|error| error.with_header(&header::CONTENT_RANGE, format!("bytes */{}", object.size)))
            }
            Some(RangeSelector::Bytes(_)) | None => Ok(Selection::Whole),
        }
    }

    /// Builds the 304 Not Modified reply.
    pub fn into_not_modified(self, cx: &Context) -> Reply {
        self.adjust_for_image(cx, cx.dialect.reads.not_modified(&cx.head().method, self.metadata()))
    }

    /// Builds the 200 reply, or the 206 reply if `selection` is not the whole content. The reply to a HEAD has only the
    /// headers.
    pub async fn into_reply(
        self,
        cx: &Context,
        target: &Resource,
        selection: Selection,
        delivery: &Delivery,
    ) -> Result<Reply> {
        let forecast = self.lifecycle_forecast(&target.bucket);
        let mut reply = headers::for_read(cx, target, self.metadata(), &forecast, &selection)?;
        if !self.metadata().attributes.tags.is_empty()
            && !Box::pin(may_see_tag_count(cx, target, self.metadata())).await
        {
            reply.headers.remove(&cx.names.tagging_count);
        }
        for (name, value) in &delivery.overrides {
            reply.set(name, value.clone());
        }
        reply = self.adjust_for_image(cx, restrict_download(cx, reply)?);
        // A range refers to offsets in the stored bytes, so only a whole object is compressed.
        let is_compressed = matches!(self, Self::Gzip(_)) && selection == Selection::Whole;
        if is_compressed {
            reply = gzip::set_headers(reply);
        }
        if let (Selection::Spans(spans), Self::Stored(object) | Self::Gzip(object)) = (&selection, &self) {
            reply = Box::pin(byteranges::add_body(cx, reply, object, spans)).await?;
        } else if cx.operation != Operation::HeadObject {
            reply.body = self.into_body(cx, &selection).await?;
        }
        if cx.operation == Operation::HeadObject {
            return Ok(reply);
        }
        if is_compressed {
            reply.body = reply.body.transformed(gzip::compress);
        }
        if delivery.bytes_per_second.is_some() {
            reply.body = reply.body.transformed(|chunks| traffic_limit::throttle(chunks, delivery.bytes_per_second));
        }
        Ok(reply)
    }

    async fn into_body(self, cx: &Context, selection: &Selection) -> Result<Body> {
        match self {
            Self::Stored(object) | Self::Gzip(object) => {
                let span = selection.span().cloned().unwrap_or(0..object.stored.object.size);
                Ok(cx.engine().read(&object.stored, span, object.customer_key.as_ref()).await?.into())
            }
            Self::Image(rendition) => Ok(Body::Bytes(rendition.bytes)),
        }
    }

    /// Adapts the reply to a processed image, and leaves the reply for other content unchanged.
    ///
    /// The source image's checksums are removed, because SDKs would check the download against them. `Accept-Ranges` is
    /// removed because a processed image is always sent whole. The cautions (warnings for the journal) from the
    /// processing are added.
    fn adjust_for_image(&self, cx: &Context, mut reply: Reply) -> Reply {
        let Self::Image(rendition) = self else { return reply };
        for name in [cx.names.crc64.as_str(), "content-md5", header::ACCEPT_RANGES.as_str()] {
            reply.headers.remove(name);
        }
        reply.with_cautions(rendition.cautions.clone())
    }
}

/// Selects the bytes of part `number`, which counts from 1. An empty object is sent whole.
fn part_span(object: &Object, number: usize) -> Result<Selection> {
    let spans = object
        .part_spans()
        .ok_or_else(|| Error::not_implemented("reading a part of an object that an earlier release stored"))?;
    let no_such_part = || {
        Code::InvalidPartNumber.because(format!("part {number} does not exist; the object has {} parts", spans.len()))
    };
    let span = spans.get(number - 1).ok_or_else(no_such_part)?.clone();
    Ok(if object.size > 0 { Selection::Span(span) } else { Selection::Whole })
}

/// Under `--strict`, applies the cloud's restrictions on downloads from a bucket's default domain (the vendor's own
/// host name for the bucket). The cloud either refuses such a download or forces browsers to save it as a file.
fn restrict_download(cx: &Context, reply: Reply) -> Result<Reply> {
    if !cx.app().options.strict {
        return Ok(reply);
    }
    match cx.dialect.restrictions.on_download(cx.head(), cx.target()).map(|restriction| restriction.effect) {
        Some(Effect::Refuse(error)) => Err(error),
        Some(Effect::ForceDownload(name)) => {
            // An object that is already an attachment keeps its header, and so its file name.
            let reply =
                if reply.is_attachment() { reply } else { reply.with(header::CONTENT_DISPOSITION, "attachment") };
            Ok(reply.with(name, "true"))
        }
        Some(Effect::CautionOnly) | None => Ok(reply),
    }
}

async fn may_see_tag_count(cx: &Context, target: &Resource, object: &Object) -> bool {
    !cx.profile.reads.guards_tag_count
        || cx.authorizer().on(Operation::GetObjectTagging, target, Some(object)).await.is_ok()
}
