//! Parses and validates the path, the query and the headers of `GetObject` and `HeadObject`.

use http::{HeaderName, header};

use super::gzip;
use super::representation::{Delivery, RangeSelector, Representation};
use crate::api::images::read as images;
use crate::api::request::new_object::STORED_HEADERS;
use crate::api::request::{Context, ReadPurpose, Resource, traffic_limit};
use crate::model::upload::MAX_PARTS;
use crate::model::{Code, CustomerKey, Operation, Preconditions, RangeRequest, Result, ensure};

const PRECONDITION_HEADERS: [HeaderName; 4] =
    [header::IF_MATCH, header::IF_NONE_MATCH, header::IF_MODIFIED_SINCE, header::IF_UNMODIFIED_SINCE];

/// The validated options of a `GetObject` or `HeadObject` request.
#[derive(Clone)]
pub struct GetObject {
    /// The bucket, the key and the version.
    pub(super) target: Resource,
    /// Whether the client wants the object's bytes (GET) or only its metadata (HEAD).
    pub(super) purpose: ReadPurpose,
    /// The encryption key that the client supplies for an object that is encrypted with SSE-C.
    pub(super) customer_key: Option<CustomerKey>,
    pub(super) representation: Representation,
    /// The conditional headers, such as `If-Match`.
    pub(super) preconditions: Preconditions,
    /// The requested part of the content, or `None` for the whole content.
    pub(super) range: Option<RangeSelector>,
    pub(super) delivery: Delivery,
}

impl GetObject {
    /// Parses the request's options. Parsing does not look up the object.
    pub fn parse(cx: &Context) -> Result<Self> {
        reject_encryption_header(cx)?;
        let (range, overrides) = (parse_range(cx)?, parse_overrides(cx)?);
        let sets_encoding = overrides.iter().any(|(name, _)| name == header::CONTENT_ENCODING);
        Ok(Self {
            customer_key: cx.customer_key()?,
            delivery: Delivery { overrides, bytes_per_second: traffic_limit::parse(cx)? },
            target: cx.resource()?,
            purpose: purpose(cx),
            representation: match images::requested(cx)? {
                Some(rules) => Representation::Image(Box::new(rules)),
                // The body is not compressed if `response-content-encoding` is set, because compression would overwrite
                // the `Content-Encoding` that the client asked for.
                None if sets_encoding => Representation::Stored,
                None => stored_or_gzip(cx),
            },
            preconditions: cx.preconditions(&PRECONDITION_HEADERS),
            range,
        })
    }

    /// Parses only the options that also apply to a substitute page, such as a website's error document. All of these
    /// options come from headers, and none from the query.
    pub(super) fn parse_substitute(cx: &Context) -> Result<Self> {
        reject_encryption_header(cx)?;
        let limit = cx.head().header(&cx.names.traffic_limit);
        Ok(Self {
            customer_key: cx.customer_key()?,
            delivery: Delivery { overrides: Vec::new(), bytes_per_second: traffic_limit::parse_value(cx, limit)? },
            target: Resource { version: None, ..cx.resource()? },
            purpose: purpose(cx),
            representation: stored_or_gzip(cx),
            preconditions: Preconditions::default(),
            range: None,
        })
    }

    /// Returns the same request for another key in the same bucket.
    pub(super) fn with_key(mut self, key: &str) -> Self {
        key.clone_into(&mut self.target.key);
        self
    }

    /// Splits a key that ends in one of the bucket's image styles, such as `cat.jpg!thumb`, into a key and an image
    /// rule.
    ///
    /// This step is separate from `parse` because it needs a lookup: if an object is stored under the whole key, that
    /// object is served and no style applies.
    pub(super) async fn apply_style_in_key(&mut self, cx: &Context) -> Result<()> {
        let has_rules = matches!(self.representation, Representation::Image(_));
        if !has_rules
            && !self.target.bucket.settings.styles.0.is_empty()
            && let Some(rules) = Box::pin(images::take_style(cx, &mut self.target)).await?
        {
            self.representation = Representation::Image(Box::new(rules));
        }
        Ok(())
    }
}

fn purpose(cx: &Context) -> ReadPurpose {
    if cx.operation == Operation::HeadObject { ReadPurpose::Metadata } else { ReadPurpose::Download }
}

fn stored_or_gzip(cx: &Context) -> Representation {
    if gzip::is_accepted(cx.head()) { Representation::Gzip } else { Representation::Stored }
}

/// Rejects the `server-side-encryption` header, which belongs on uploads. The error code is our choice: it is the
/// nearest one that COS documents.
fn reject_encryption_header(cx: &Context) -> Result<()> {
    ensure!(
        cx.head().header(&cx.names.encryption).is_none(),
        Code::SSEHeaderNotAllowed,
        "GET and HEAD do not accept the server-side-encryption header; remove it (customer key headers are allowed)"
    );
    Ok(())
}

/// Parses the `Range` header or S3's `partNumber`. The range's text is interpreted later, by `Content::resolve_range`,
/// when the size of the object is known.
fn parse_range(cx: &Context) -> Result<Option<RangeSelector>> {
    let (head, rules) = (cx.head(), &cx.profile.reads);
    let range = head.header(header::RANGE).filter(|_| cx.operation == Operation::GetObject || rules.head_accepts_range);
    if rules.accepts_part_number
        && let Some(number) = head.number_param("partNumber")?
    {
        ensure!(
            (1..=MAX_PARTS as usize).contains(&number),
            Code::InvalidArgument,
            "partNumber must be from 1 to 10000"
        );
        ensure!(range.is_none(), Code::InvalidRequest, "the request has both Range and partNumber; send only one");
        return Ok(Some(RangeSelector::Part(number)));
    }
    Ok(range.map(|sent| {
        let asks_for = |name, behavior| head.header(name).is_some_and(|sent| sent.eq_ignore_ascii_case(behavior));
        RangeSelector::Bytes(RangeRequest {
            header: sent.to_owned(),
            if_range: head.header(header::IF_RANGE).map(str::to_owned),
            wants_standard: asks_for(&cx.names.range_behavior, "standard"),
            wants_several: asks_for(&cx.names.multi_range_behavior, "multi-range"),
        })
    }))
}

/// Parses the `response-*` parameters, each of which replaces one header of the response.
///
/// COS's "GET Object" page requires a signature for these parameters. An anonymous caller may use one only if the
/// dialect or the bucket's response control setting allows it.
fn parse_overrides(cx: &Context) -> Result<Vec<(HeaderName, String)>> {
    let mut overrides = Vec::new();
    for (parameter, value) in cx.head().query.iter().filter(|(_, value)| !value.is_empty()) {
        let Some(name) = overridden_header(parameter) else { continue };
        let control = cx.bucket()?.settings.response_control.as_ref();
        let allows_anonymous = control
            .is_some_and(|control| control.list.params.iter().any(|listed| listed == parameter))
            || cx.profile.reads.anonymous_overrides.contains(&parameter.as_str());
        if cx.caller.is_anonymous() && !allows_anonymous {
            let reason = format!("{parameter} needs a signed request, and this request is not signed");
            return Err(Code::AnonymousOverride.because(reason));
        }
        if value.bytes().any(|byte| byte.is_ascii_control() && byte != b'\t') {
            return Err(Code::InvalidArgument.because(format!("{parameter} contains a control character")));
        }
        overrides.push((name, value.to_string()));
    }
    Ok(overrides)
}

/// Returns the header that a `response-*` parameter replaces, or `None` if `parameter` is not such a parameter.
pub fn overridden_header(parameter: &str) -> Option<HeaderName> {
    let name = parameter.strip_prefix("response-")?;
    STORED_HEADERS.into_iter().find(|stored| stored == name)
}
