//! The handlers with which the console shows and changes one object.

use std::sync::Arc;

use axum::extract::State;
use http::{HeaderMap, Method, StatusCode, Uri, header};
use serde_json::{Value, json};

use super::storage_call::StorageCall;
use crate::api::App;
use crate::control::json::{ApiError, Json};
use crate::control::objects::location::{JsonResult, Location, grants};
use crate::control::objects::reads::DEFAULT_PAGE_SIZE;
use crate::engine::{ListQuery, Lookup, NewObject, ReadableObject};
use crate::model::event::{Cause, Trigger};
use crate::model::text::{RawText, encode_component};
use crate::model::{Acl, Attributes, Bucket, Encryption, Kind, Object};

pub async fn describe(State(app): State<Arc<App>>, uri: Uri) -> JsonResult {
    let location = Location::of(&app, &uri)?;
    let (stored, Location { bucket, dialect, .. }) = (location.object(&app).await?, &location);
    let (object, attributes, names) = (&stored.object, &stored.object.attributes, &dialect.profile.names);

    let query = ListQuery { prefix: object.key.clone(), limit: DEFAULT_PAGE_SIZE, ..ListQuery::default() };
    let versions = app.engine.list_versions(bucket, &query, None).await?.entries;
    let versions = versions
        .iter()
        .map(|listed| &listed.object)
        .filter(|version| version.key == object.key && bucket.versioning.is_some());

    let pair = |name: String, value: &RawText| json!([name, String::from_utf8_lossy(&value.0)]);
    let mut shown = vec![
        json!(["etag", dialect.identifiers.etag_text(object.etag).as_str()]),
        json!([names.crc64.as_str(), object.crc64.to_string()]),
    ];
    shown.extend(attributes.headers.iter().map(|(name, value)| pair(name.clone(), value)));
    shown.extend(
        attributes.metadata.iter().map(|(name, value)| pair(format!("{}{name}", names.metadata_prefix), value)),
    );
    let restore = bucket.archive_state(object, app.engine.clock.now()).header_value();
    shown.extend(restore.map(|state| json!([names.restore.as_str(), state])));
    if let Kind::Symlink(target) = &object.kind {
        shown.push(json!([names.symlink_target.as_str(), target]));
    }

    let content = location.follow(&app, stored.clone()).await?.map(|content| {
        let (object, attributes) = (&content.object, &content.object.attributes);
        let encoding = attributes.headers.iter().find(|(name, _)| name.eq_ignore_ascii_case("content-encoding"));
        json!({
            "etag": dialect.identifiers.etag_text(object.etag).as_str(),
            "size": object.size,
            "type": String::from_utf8_lossy(&attributes.content_type()),
            "encoding": encoding.map(|(_, value)| String::from_utf8_lossy(&value.0)),
            "isArchived": app.engine.check_restored(bucket, object).is_err(),
            "needsCustomerKey": matches!(attributes.encryption, Some(Encryption::Customer { .. })),
        })
    });
    Ok(Json(json!({
        "summary": location.summary(object),
        "content": content,
        "headers": shown,
        "tags": attributes.tags.iter().map(|tag| json!([tag.key, tag.value])).collect::<Value>(),
        "encryption": attributes.encryption.as_ref().map(|encryption| match encryption {
            Encryption::Managed { algorithm } => algorithm.clone(),
            Encryption::Kms { key_id, .. } => format!("KMS {key_id}"),
            Encryption::Customer { .. } => "SSE-C".to_owned(),
        }),
        "grants": attributes.acl.as_ref().map(grants),
        "versions": versions.map(|version| location.summary(version)).collect::<Value>(),
    })))
}

/// Returns a URL without its scheme, which is signed now in the bucket's own dialect. With `download`, the URL makes a
/// browser save the object.
pub async fn link(State(app): State<Arc<App>>, uri: Uri, headers: HeaderMap) -> JsonResult {
    let location = Location::of(&app, &uri)?;
    let key = &location.object(&app).await?.object.key.clone();
    let mut call = StorageCall::new(Method::GET, &location.bucket, key);
    if location.version()?.is_some() {
        call.params.insert("versionId", location.param("version").to_owned());
    }
    if !location.param("download").is_empty() {
        let name = encode_component(key.rsplit('/').next().unwrap_or_default());
        call.params.insert("response-content-disposition", format!("attachment; filename*=UTF-8''{name}"));
    }
    let host = headers.get(header::HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
    let (host, target) = call.presign(&app, host, app.options.strict);
    Ok(Json(json!({ "address": host + &target })))
}

/// Makes an old version the newest one, by copying it onto its own key. This function does not use `CopyObject`, which
/// would drop the version's ACL, storage class and encryption.
///
/// The id `null` is reused, so the call fails with 409 if the version's ETag is no longer `etag`.
pub async fn restore(State(app): State<Arc<App>>, uri: Uri) -> JsonResult {
    let location = Location::of(&app, &uri)?;
    let (stored, bucket) = (location.object(&app).await?, &location.bucket);
    let (object, etag) = (&stored.object, location.param("etag"));
    if object.is_delete_marker()
        || !etag.is_empty() && etag != location.dialect.identifiers.etag_text(object.etag).as_str()
    {
        return Err(version_was_replaced());
    }
    check_restorable(&app, bucket, object)?;
    let mut attributes = Attributes { retain_until: None, ..object.attributes.clone() };
    attributes.encryption = attributes.encryption.or_else(|| bucket.default_attributes().encryption);
    let new = NewObject {
        key: object.key.clone(),
        attributes,
        based_on: vec![Lookup::by_version(bucket, object)],
        trigger: Trigger { cause: Cause::Copy, ..Trigger::default() },
        ..NewObject::default()
    };
    app.engine.copy(bucket, new, ReadableObject::new(stored, None)).await?;
    Ok(Json(json!({})))
}

/// Fails if the console cannot make a copy of `object` that has the same ACL, storage class and encryption.
fn check_restorable(app: &App, bucket: &Bucket, object: &Object) -> Result<(), ApiError> {
    let reason = if matches!(object.attributes.encryption, Some(Encryption::Customer { .. })) {
        "this version is encrypted with a customer's key (SSE-C); copy it with an SDK that has the key"
    } else if object.attributes.acl.as_ref().is_some_and(Acl::is_public) && app.engine.blocks_public_access(bucket) {
        "this version has a public ACL, and Block Public Access is on; copy it with an SDK, and choose another ACL"
    } else if object.kind == Kind::Appendable {
        "this version is an appendable object, which cannot be copied; download it and upload it again"
    } else {
        return Ok(app.engine.check_restored(bucket, object)?);
    };
    Err(ApiError::bad(reason))
}

fn version_was_replaced() -> ApiError {
    let reason = "this version has been replaced or removed since it was shown, so nothing was changed";
    ApiError(StatusCode::CONFLICT, reason.to_owned())
}

/// Deletes an object or one version. With `marker`, the call fails with 409 unless the version is still a delete marker,
/// because a new object may have taken the id `null`.
pub async fn delete(State(app): State<Arc<App>>, uri: Uri) -> JsonResult {
    let location = Location::of(&app, &uri)?;
    if !location.param("marker").is_empty() {
        let version = location.version()?.ok_or_else(|| ApiError::bad("version: name the delete marker's version"))?;
        let is_removed = app.engine.remove_marker(&location.bucket, location.param("key").to_owned(), version).await?;
        return if is_removed { Ok(Json(json!({}))) } else { Err(version_was_replaced()) };
    }
    let key = location.object(&app).await?.object.key.clone();
    app.engine.delete(&location.bucket, key, location.version()?, Trigger::default()).await?;
    Ok(Json(json!({})))
}
