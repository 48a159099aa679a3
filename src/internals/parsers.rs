//! The properties that the parsers must have for any input. Each check panics if its property fails.
//!
//! Each check returns whether the parser accepted the input. `properties.rs` asserts that the seed inputs (the valid
//! examples in `tests/seeds`) are accepted, because a check that only ever sees refused input would prove nothing.

#![allow(clippy::must_use_candidate, reason = "the fuzz targets need only the panics")]

use std::sync::LazyLock;

use bytes::Bytes;
use futures_util::{TryStreamExt, stream};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::TestApp;
use crate::access::policy::{ConditionValues, Owner, RequestContext, Subject, Verdict};
use crate::api;
use crate::api::request::{caller, form};
use crate::dialect::{self, AddressingStyle, Body, ChunkDecoder, Head, ResourceKind, xml};
use crate::imaging::{Plan, Size};
use crate::model::policy::ConditionKey;
use crate::model::settings::schedule::{Schedule, VersionState};
use crate::model::settings::style::Styles;
use crate::model::settings::{
    cors, domains, encryption, inventory, lifecycle, object_lock, origin, oss_inventory, oss_website, referer,
    replication, strict_signature, tagging, tiering, website,
};
use crate::model::wildcard::Matcher;
use crate::model::{
    ByteRange, Code, FormPolicy, Object, Operation, Policy, RangeRequest, Result, Selection, Tag, Time,
};

/// An app with a random secret key. No input can know the key, so no input's signature may be accepted.
static APP: LazyLock<TestApp> = LazyLock::new(|| TestApp::new(&hex::encode(crate::model::random::<16>().unwrap())));

/// Parses fuzz input as a request. The first line holds the method and the target, and each other line is a header.
fn request(data: &[u8]) -> Option<http::Request<()>> {
    let mut lines = data.split(|&byte| byte == b'\n');
    let (method, target) = str::from_utf8(lines.next()?).ok()?.split_once(' ')?;
    let mut request = http::Request::builder().method(method).uri(target);
    for line in lines.filter(|line| !line.is_empty()) {
        let colon = line.iter().position(|&byte| byte == b':')?;
        request = request.header(&line[..colon], line[colon + 1..].trim_ascii());
    }
    request.body(()).ok()
}

/// Checks that the parsed bucket and key are exactly those in the path.
pub fn address(data: &[u8]) -> bool {
    let Some(request) = request(data) else { return false };
    let parsed = APP.route(request).0;
    let target = &parsed.target;
    if parsed.operation.is_ok() && !target.key.is_empty() {
        let bucket = if target.style == AddressingStyle::Path { format!("/{}", target.bucket) } else { String::new() };
        let before_key = target.path.strip_suffix(&format!("/{}", target.key)).unwrap();
        // `+` and space are treated as equal here. The bucket is parsed before the dialect is known, and the dialect
        // decides whether `+` means a space. No valid bucket name contains either character.
        assert_eq!(before_key.replace('+', " "), bucket.replace('+', " "));
    }
    if let Some(source) = parsed.head.header(&parsed.dialect.profile.names.copy_source)
        && let Ok(source) = parsed.dialect.addressing.parse_copy_source(source)
    {
        assert!(!source.bucket.is_empty() && !source.key.is_empty());
    }
    parsed.operation.is_ok()
}

/// Checks that no signature is accepted without the secret key, and that every XML error document is well formed.
pub fn signature(data: &[u8]) -> bool {
    let Some(request) = request(data) else { return false };
    let mut parsed = APP.route(request).0;
    // The request's time is set to the time at which the seed inputs were signed, so that they pass the expiry checks.
    parsed.time = Time::from_seconds(1_797_729_730);
    let error = match caller::authenticate(&parsed) {
        Ok(caller) => {
            assert!(caller.is_anonymous());
            return false;
        }
        Err(error) => error,
    };
    assert_ne!(error.code, Code::InternalError);
    let is_signed = parsed.dialect.signatures.is_signed(&parsed.head);
    if let Body::Bytes(body) = api::refuse(parsed.into(), error).reply.body
        && body.starts_with(b"<")
    {
        xml::parse::<std::collections::BTreeMap<String, String>>(&body, "Error").unwrap();
    }
    is_signed
}

/// Checks that the byte range that any dialect selects is not empty, and lies within the object.
pub fn range(data: &[u8]) -> bool {
    let Some((size, header)) = data.split_first_chunk() else { return false };
    let range = RangeRequest {
        header: String::from_utf8_lossy(header).into(),
        if_range: None,
        wants_standard: size[0] % 2 == 0,
        wants_several: size[1] % 2 == 1,
    };
    let mut selects_bytes = false;
    for size in [u64::from(u16::from_le_bytes(*size)), u64::MAX] {
        let stated = ByteRange::parse(&range.header);
        let spans = dialect::ALL.into_iter().flat_map(|dialect| match dialect.reads.resolve_range(&range, size) {
            Ok(Selection::Span(span)) => vec![span],
            Ok(Selection::Spans(spans)) => spans,
            Ok(Selection::Whole) | Err(_) => Vec::new(),
        });
        for span in spans.chain(stated.and_then(|range| range.within(size))) {
            assert!(span.start < span.end && span.end <= size);
            selects_bytes = true;
        }
    }
    selects_bytes
}

/// Returns the same value for every condition key.
struct ConstantValue<'a>(&'a str);

impl ConditionValues for ConstantValue<'_> {
    fn values(&self, _: ConditionKey) -> Vec<String> {
        vec![self.0.to_owned()]
    }

    fn tags(&self, _: ConditionKey) -> Vec<Tag> {
        vec![Tag { key: self.0.to_owned(), value: self.0.to_owned() }]
    }
}

/// Checks that a policy that parses can be stored and evaluated, and that it allows nothing unless its text contains
/// "allow".
pub fn policy(data: &[u8]) -> bool {
    let Some(policy) = String::from_utf8(data.to_vec()).ok().and_then(|text| Policy::try_from(text).ok()) else {
        return false;
    };
    let stored: Policy = serde_json::from_str(&serde_json::to_string(&policy).unwrap()).unwrap();
    let text = serde_json::from_str::<serde_json::Value>(policy.text()).unwrap().to_string().to_ascii_lowercase();
    for (operation, key) in
        [(Operation::GetObject, "photos/猫.jpg"), (Operation::PutObject, "a"), (Operation::ListObjects, "")]
    {
        let matcher = &Matcher::default();
        let context = RequestContext {
            matcher,
            explaining_matcher: matcher,
            operation,
            bucket: "demo-1250000000",
            other_bucket_name: None,
            key,
            region: "ap-guangzhou",
            is_region_known: true,
            denied_regions: ["ap-guangzhou"; 2],
            owner: Owner::default(),
            needs_listed_prefix: false,
            condition_keys: &ConstantValue("127.0.0.1"),
        };
        for subject in [Subject::Attached, Subject::Anonymous] {
            let verdict = context.evaluate(&policy, subject);
            assert_eq!(verdict, context.evaluate(&stored, subject));
            assert!(verdict != Verdict::Allow || text.replace("\",\"", "").contains("allow"));
        }
    }
    true
}

/// Returns the input after its first byte, both whole and split into pieces. The first byte is the size of a piece.
fn pieces(data: &[u8]) -> Option<(Bytes, Vec<Bytes>)> {
    let (&size, body) = data.split_first()?;
    Some((Bytes::copy_from_slice(body), body.chunks(usize::from(size).max(1)).map(Bytes::copy_from_slice).collect()))
}

pub(super) fn decode_chunked(pieces: Vec<Bytes>) -> Result<Vec<u8>> {
    let (mut decoder, mut content) = (ChunkDecoder::default(), Vec::new());
    for mut piece in pieces {
        while let Some(data) = decoder.next(&mut piece)? {
            content.extend(data);
        }
    }
    decoder.finish().map(|_| content)
}

/// Checks that an `aws-chunked` body decodes to the same content, however it is split in transit.
pub fn chunked(data: &[u8]) -> bool {
    let Some((whole, pieces)) = pieces(data) else { return false };
    let content = decode_chunked(vec![whole]).ok();
    assert_eq!(content, decode_chunked(pieces).ok());
    content.is_some()
}

pub(super) fn read_form(pieces: Vec<Bytes>) -> Result<(crate::model::Form, Vec<u8>)> {
    let head: Head = Head::from_loopback(
        http::Request::builder().header("content-type", "multipart/form-data; boundary=b").body(()).unwrap(),
    );
    let body = Box::pin(stream::iter(pieces.into_iter().map(Ok)));
    let read = async {
        let (form, file) = form::read(&head, body).await?;
        let file = file.ok_or_else(form::wrong_file_count)?;
        Ok((form, file.chunks.try_collect::<Vec<_>>().await?.concat()))
    };
    tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(read)
}

/// Checks that a form's file is smaller than the whole body, that its signature is refused, and that its policy can be
/// evaluated.
pub fn form(data: &[u8]) -> bool {
    let Some((whole, pieces)) = pieces(data) else { return false };
    let Ok((form, file)) = read_form(pieces) else { return false };
    assert!(file.len() < whole.len());
    let parsed = APP.route(http::Request::new(())).0;
    for dialect in dialect::ALL {
        assert!(dialect.signatures.authenticate_form(&form, &caller::verifier(&parsed)).is_err());
        drop((dialect.writes.callback(&parsed.head, Some(&form)), dialect.writes.form_tags(&form)));
    }
    // The file is also parsed as a policy, because few generated inputs have valid base64 in the policy field.
    for policy in [form.policy_text().ok(), String::from_utf8(file).ok()]
        .iter()
        .flatten()
        .filter_map(|text| FormPolicy::parse(text).ok())
    {
        assert!(
            policy.violation(policy.expiration.plus_days(1), |field| form.get(field)).is_some()
                || policy.expiration == policy.expiration.plus_days(1)
        );
        policy.violation(policy.expiration, |field| form.get(field));
    }
    true
}

/// Checks that an accepted document can be stored as JSON and written back as XML, and that this XML is accepted too.
fn round_trip<D: Serialize + DeserializeOwned>(data: &[u8], root: &'static str) -> Option<D> {
    let document: D = xml::parse(data, root).ok()?;
    let stored = serde_json::to_string(&document).unwrap();
    let shown = xml::Xml::new(xml::DECLARATION, root, None)
        .with_fields(&serde_json::from_str::<D>(&stored).unwrap())
        .unwrap()
        .finish();
    // A document with a NUL character is not parsed again, because XML 1.0 cannot represent NUL, even as a character
    // reference.
    if !shown.contains("&#x0;") {
        xml::parse::<D>(shown.as_bytes(), root).unwrap();
    }
    Some(document)
}

/// Checks the documents that hold rules, and applies each valid one to `object`.
fn check_rule_documents(data: &[u8], object: &Object, head: &Head) -> bool {
    let (page, nowhere) = (Some("https://例.example.com/a?b"), referer::SignatureLocation::Nowhere);
    let lifecycle = round_trip(data, "LifecycleConfiguration").and_then(|mut rules: lifecycle::Lifecycle| {
        rules.validate().ok()?;
        let schedule = Schedule::new(rules, crate::model::Vendor::Cos);
        let states = [VersionState::Newest { is_alone: true }, VersionState::Superseded(Time::default())];
        Some(states.map(|state| schedule.due(object, state, Time::real_now()).is_some()))
    });
    let origin = round_trip(data, "OriginConfiguration").and_then(|rules: origin::Origin| {
        rules.validate().ok().map(|()| rules.rule_for(&object.key, 404).map(|rule| rule.path_for(&object.key)))
    });
    let website = round_trip(data, "WebsiteConfiguration").and_then(|mut site: website::Website| {
        site.validate().ok().map(|()| site.route(&object.key, Some(404)).is_some())
    });
    let oss_website = round_trip(data, "WebsiteConfiguration").and_then(|mut site: oss_website::Website| {
        site.validate().ok()?;
        Some(site.rule_for(&object.key, &head.headers, Some(404)).map(|rule| rule.rewrite(&object.key)))
    });
    let referer = round_trip(data, "RefererConfiguration")
        .map(|rules: referer::Referer| rules.refusal(page, nowhere, &Matcher::default()));
    let oss_referer = round_trip(data, "RefererConfiguration")
        .map(|rules: referer::RefererPatterns| rules.refusal(page, nowhere, &Matcher::default()));
    let replication = round_trip(data, "ReplicationConfiguration")
        .map(|rules: replication::Replication| rules.rules_for(object).len());
    lifecycle.is_some()
        || origin.is_some()
        || website.is_some()
        || oss_website.is_some()
        || referer.is_some()
        || oss_referer.is_some()
        || replication.is_some()
}

/// Checks the documents that are only validated.
fn check_plain_documents(data: &[u8]) -> bool {
    let validated = [
        round_trip::<cors::Cors>(data, "CORSConfiguration").map(|cors| cors.validate()),
        round_trip::<inventory::Inventory>(data, "InventoryConfiguration").map(|task| task.validate(false)),
        round_trip::<oss_inventory::Inventory>(data, "InventoryConfiguration").map(|mut task| task.validate()),
        round_trip::<strict_signature::StrictSignature>(data, "StrictSignatureConfiguration")
            .map(|mode| mode.validate()),
        round_trip::<tiering::Rule>(data, "IntelligentTieringConfiguration").map(|rule| rule.validate()),
        round_trip::<encryption::DefaultEncryption>(data, "ServerSideEncryptionConfiguration")
            .map(|rules| rules.validate()),
        round_trip::<domains::Domains>(data, "DomainConfiguration").map(|domains| domains.validate()),
        round_trip::<object_lock::ObjectLock>(data, "ObjectLockConfiguration").map(|lock| lock.validate(None)),
        round_trip::<tagging::Tagging>(data, "Tagging").map(|_| Ok(())),
    ];
    validated.iter().flatten().any(Result::is_ok)
}

/// Checks that a document that any parser accepts can be stored, written back as XML, and applied.
pub fn document(data: &[u8]) -> bool {
    let (object, head) = (
        Object { key: "logs/a.txt".into(), size: 1 << 20, ..Object::default() },
        Head::from_loopback(http::Request::new(())),
    );
    let mut is_accepted = check_rule_documents(data, &object, &head) | check_plain_documents(data);
    for dialect in dialect::ALL {
        is_accepted |= dialect.acls.acl_from_document(data, ResourceKind::Bucket).is_ok();
        is_accepted |= dialect.classes.parse_restore(data, &object).is_ok();
        if let Ok(rules) = dialect.settings.parse_lifecycle(&head, data) {
            dialect.settings.show_lifecycle(&rules).unwrap();
        }
    }
    is_accepted
}

/// Checks that each dialect parses or refuses an image rule without a panic, and that the planned image is within the
/// size limits.
pub fn image_rule(data: &[u8]) -> bool {
    let Some(([width, height], text)) = data.split_first_chunk() else { return false };
    let text = String::from_utf8_lossy(text);
    let sizes = [Size::new(1 + u32::from(*width), 1 + u32::from(*height)), Size::new(30_000, 1), Size::new(4000, 3000)];
    let mut is_accepted = false;
    for dialect in dialect::ALL {
        let (styles, limits) = (Styles::default(), &dialect.profile.images.limits);
        let request = http::Request::post("/a").header("pic-operations", text.as_bytes()).body(());
        if let Ok(request) = request {
            is_accepted |=
                dialect.images.on_process(&Head::from_loopback(request), text.as_bytes(), "folder/a", &styles).is_ok();
        }
        let Ok(Some(recipe)) = dialect.images.parse(&text, &styles) else { continue };
        is_accepted = true;
        for plan in sizes.into_iter().filter_map(|size| Plan::new(size, Some(6), &recipe.steps, &[], limits).ok()) {
            assert!((1..=limits.pixels).contains(&plan.size.pixels()), "{:?}", plan.size);
        }
    }
    is_accepted
}
