//! POST Object: an upload from a browser's form, which names its key and its signer in the body.

use std::ops::RangeInclusive;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt};
use http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};

use super::attributes::STORED_HEADERS;
use super::form::{self, FormFile};
use super::{App, Context, Outcome, RequestBody, Route, callback, dispatch, intent, pacing};
use crate::access::Caller;
use crate::dialect::{self, Dialect, Reply};
use crate::engine::Incoming;
use crate::model::form::{Form, FormPolicy};
use crate::model::object::Object;
use crate::model::text::encode_component;
use crate::model::{Code, Error, Result};

/// The request's own headers that still matter once its fields stand in for the rest.
const KEPT_HEADERS: [HeaderName; 7] = [
    header::HOST,
    header::ORIGIN,
    header::REFERER,
    header::USER_AGENT,
    header::CONNECTION,
    header::EXPECT,
    header::CONTENT_LENGTH,
];

/// Bounds what `${filename}` can expand to. The dialect's own limit applies after the signature is checked.
const MAX_NAME_LENGTH: usize = 2048;

pub async fn handle(app: &Arc<App>, route: &Route, body: RequestBody) -> Outcome {
    let (form, file) = match form::read(&route.head, body).await {
        Ok(read) => read,
        Err(error) => return app.refuse(route, error),
    };
    let signer = dialect::ALL.into_iter().find(|dialect| dialect.signs_form(&form));
    let mut route = Route { dialect: signer.unwrap_or(route.dialect), ..route.clone() };
    route.request_id = app.request_id(route.dialect, route.time);
    let outcome =
        match admit(app, &mut route, &form, &file, signer).and_then(|caller| Context::new(app, &route, caller, None)) {
            Ok(cx) => {
                let handled = store(&cx, &form, file).await;
                cx.conclude(handled)
            }
            Err(error) => app.refuse(&route, error),
        };
    Outcome { rerouted: Some(Box::new(route)), ..outcome }
}

/// Makes `route` what a PUT of the same object would have been, and finds who signed the form.
fn admit(app: &App, route: &mut Route, form: &Form, file: &FormFile, signer: Option<&dyn Dialect>) -> Result<Caller> {
    let key = form.require("key")?;
    Code::InvalidArgument.unless(
        file.name.is_some() || !key.contains("${filename}"),
        "the key holds ${filename}, and the file's name is missing or not UTF-8",
    )?;
    let file_name = file.name.as_deref().unwrap_or_default();
    Code::KeyTooLong.unless(
        key.len().max(file_name.len()) <= MAX_NAME_LENGTH,
        "the form's key or file name is far over the limit for a key",
    )?;
    route.target.key = key.replace("${filename}", file_name);
    route.head.headers = headers_of(route, form)?;
    if let Some(content_type) = route.dialect.form_content_type(form, file.content_type.as_deref()) {
        route.head.headers.insert(
            header::CONTENT_TYPE,
            content_type
                .parse()
                .map_err(|_| Code::InvalidArgument.because("the form's content type is not valid as a header"))?,
        );
    }
    // A form that has lost its key id must not pass as an anonymous one.
    Code::InvalidArgument
        .unless(signer.is_some() || form.get("signature").is_none(), "the form has a signature but no key id")?;
    let Some(dialect) = signer else { return Ok(Caller::Anonymous) };
    app.identify(|| true, || dialect.authenticate_form(form, &app.verifier(route)))
}

fn headers_of(route: &Route, form: &Form) -> Result<HeaderMap> {
    let names = &route.dialect.profile().names;

    let mut headers: HeaderMap = KEPT_HEADERS
        .into_iter()
        .chain([names.traffic_limit.clone(), names.forbid_overwrite.clone()])
        .filter_map(|name| Some((name.clone(), route.head.headers.get(&name)?.clone())))
        .collect();
    for (field, value) in &form.0 {
        let invalid = || Code::InvalidArgument.because(format!("the form field {field:?} is not valid as a header"));
        let name = match field.as_str() {
            "acl" if route.dialect.profile().writes.form.has_acl_field => names.object_acl.clone(),
            "pic-operations" => return Err(Error::not_implemented("image processing (Pic-Operations)")),
            _ if field.starts_with(names.prefix)
                || field == "content-md5"
                || STORED_HEADERS.iter().any(|stored| stored == field.as_str()) =>
            {
                field.parse().map_err(|_| invalid())?
            }
            _ => continue,
        };
        // A policy on `acl` must not be passed by sending the other spelling too.
        Code::InvalidArgument
            .unless(name != names.object_acl || !headers.contains_key(&name), "the form states its ACL twice")?;
        headers.insert(name, HeaderValue::from_bytes(value.as_bytes()).map_err(|_| invalid())?);
    }
    if let Some(acl) =
        route.head.headers.get(&names.object_acl).filter(|_| !route.dialect.profile().writes.form.has_acl_field)
    {
        headers.entry(&names.object_acl).or_insert(acl.clone());
    }
    Ok(headers)
}

async fn store(cx: &Context<'_>, form: &Form, file: FormFile) -> Result<Reply> {
    let sizes = if form.get("policy").is_some() { check_policy(cx, form)? } else { 0..=u64::MAX };
    intent::check_guards(cx.head, cx.names, |name| form.get(name.as_str()).is_some_and(|value| !value.is_empty()))?;
    dispatch::admit(cx).await?;
    let bucket = cx.bucket()?;
    let mut new = cx.new_object(cx.head, bucket, cx.key())?;
    if let Some(tags) = cx.dialect.form_tags(form)? {
        cx.dialect.check_tags(&tags, dialect::ResourceKind::Object)?;
        new.attributes.tags = tags;
    }
    let callback = cx.dialect.callback(cx.head, Some(form))?;
    let max_size = cx.dialect.profile().limits.max_put_size.min(*sizes.end());
    let chunks = pacing::pace(at_least(cx.open(file.chunks)?, *sizes.start()), cx.traffic_limit()?);
    let object = cx
        .engine
        .put(bucket, new, Incoming { chunks, expected_md5: cx.content_md5()?, expected_crc64: None, max_size })
        .await?;
    callback::after_upload(cx, callback, &object, answer(cx, form, &object)).await
}

/// Gives the sizes that the policy allows.
fn check_policy(cx: &Context<'_>, form: &Form) -> Result<RangeInclusive<u64>> {
    let policy = FormPolicy::parse(&form.policy_text()?)?;
    // OSS V1 and AWS V2 sign a form alike, so one could be sent as the other, where its pinned fields have no effect.
    let is_foreign = |field: &str| {
        dialect::ALL
            .iter()
            .map(|other| other.profile().names.prefix)
            .any(|prefix| prefix != cx.names.prefix && field.starts_with(prefix))
    };
    Code::InvalidPolicyDocument.unless(
        !policy.conditions.iter().any(|condition| is_foreign(&condition.field)),
        "the form's policy has a condition on another vendor's field",
    )?;
    let rules = &cx.dialect.profile().writes.form;
    let stated = |field: &str| match field {
        "bucket" => Some(cx.target.bucket.as_str()),
        "key" if rules.checks_expanded_key => Some(cx.key()),
        // Whichever field each came from, it is what the object gets.
        "content-type" => cx.head.header(header::CONTENT_TYPE),
        _ if (field == "acl" && rules.has_acl_field) || field == cx.names.object_acl => {
            cx.head.header(&cx.names.object_acl)
        }
        // COS's policies pin the sign time, and its forms carry the key time.
        "q-sign-time" => form.get("q-key-time"),
        _ => form.get(field),
    };
    let value_of = |field: &str| stated(field).or(rules.missing_field_is_empty.then_some(""));
    policy
        .violation(cx.route.time, value_of)
        .map_or(Ok(policy.sizes.clone()), |violation| Err(cx.dialect.form_refusal(violation)))
}

fn at_least(chunks: BoxStream<'static, Result<Bytes>>, min_size: u64) -> BoxStream<'static, Result<Bytes>> {
    stream::try_unfold((chunks, 0), move |(mut chunks, size)| async move {
        match chunks.try_next().await? {
            Some(chunk) => Ok(Some((chunk.clone(), (chunks, size + chunk.len() as u64)))),
            None if size < min_size => Err(Code::EntityTooSmall
                .because(format!("the file has {size} bytes, and the form's policy wants at least {min_size}"))),
            None => Ok(None),
        }
    })
    .boxed()
}

fn answer(cx: &Context<'_>, form: &Form, object: &Object) -> Reply {
    let (mut reply, etag) = (cx.written(object), cx.dialect.etag_text(object.etag));
    cx.dialect.describe_upload(&mut reply, cx.operation, object.etag.md5());
    if let Some(url) = form.get("success_action_redirect").filter(|url| !url.is_empty()) {
        let (url, fragment) = url.split_at(url.find('#').unwrap_or(url.len()));
        let joint = if url.contains('?') { '&' } else { '?' };
        let location = format!(
            "{url}{joint}bucket={}&key={}&etag={}{fragment}",
            cx.target.bucket,
            encode_component(cx.key()),
            encode_component(&etag)
        );
        return reply.with_status(StatusCode::SEE_OTHER).with(header::LOCATION, location);
    }
    let status = match form.get("success_action_status") {
        Some("200") => StatusCode::OK,
        Some("201") => StatusCode::CREATED,
        _ => StatusCode::NO_CONTENT,
    };
    if status == StatusCode::CREATED && cx.dialect.profile().writes.form.created_has_document {
        let mut xml = crate::dialect::xml::Xml::new(crate::dialect::xml::DECLARATION, "PostResponse", None);
        xml.text("Location", cx.url_of(cx.key()))
            .text("Bucket", &cx.target.bucket)
            .text("Key", cx.key())
            .text("ETag", etag);
        reply = reply.with_xml(xml);
    }
    reply.with_status(status).with(header::LOCATION, cx.url_of(cx.key()))
}
