//! The handlers with which the console reads and changes a bucket's settings. They pass each call to the storage API,
//! so a document is validated exactly as it is for an SDK.

use std::sync::Arc;

use axum::Extension;
use axum::extract::State;
use http::{Method, StatusCode, Uri};
use serde::Deserialize;
use serde_json::{Value, json};

use super::storage_call::StorageCall;
use crate::api::App;
use crate::control::json::{ApiError, Json};
use crate::control::objects::location::{JsonResult, Location};
use crate::dialect::{Body, Peer};

/// The sub-resources that the console may address.
const NAMES: [&str; 5] = ["acl", "cors", "lifecycle", "policy", "versioning"];

#[derive(Deserialize)]
pub struct Change {
    /// The setting's document, or the name of a canned ACL.
    text: String,
}

fn call_for(method: Method, location: &Location) -> Result<StorageCall<'_>, ApiError> {
    let name = NAMES.into_iter().find(|name| *name == location.param("name"));
    let name = name.ok_or_else(|| ApiError::bad(format_args!("name: expected one of {}", NAMES.join(", "))))?;
    let mut call = StorageCall::new(method, &location.bucket, "");
    call.params.insert(name, String::new());
    Ok(call)
}

/// Returns the setting's document as `text`, which is null if the bucket has no such document. If `--cors` applies
/// to the bucket instead, `implied` is the rule that the flag stands for.
pub async fn show(State(app): State<Arc<App>>, Extension(peer): Extension<Peer>, uri: Uri) -> JsonResult {
    let location = Location::of(&app, &uri)?;
    let text = match call_for(Method::GET, &location)?.serve(&app, peer, String::new()).await.map(|reply| reply.body) {
        Ok(Body::Bytes(bytes)) => Some(String::from_utf8_lossy(&bytes).into_owned()),
        Ok(_) | Err(ApiError(StatusCode::NOT_FOUND, _)) => None,
        Err(error) => return Err(error),
    };
    let implied = (location.param("name") == "cors" && text.is_none()).then(|| implied_cors_rule(&app, &location));
    Ok(Json(json!({ "text": text, "implied": implied })))
}

/// Returns the rule of `--cors` in a form that `PutBucketCors` accepts. The flag exposes every header, but the vendors
/// refuse `*` in `ExposeHeader`, so the rule names the headers that pages usually read.
fn implied_cors_rule(app: &App, location: &Location) -> Option<Value> {
    let rule = app.options.cors.as_ref()?.rules.first()?;
    // An origin with two wildcards matches no page, and `PutBucketCors` would refuse it.
    let origins: Vec<_> = rule.origins.iter().filter(|origin| origin.matches('*').count() <= 1).collect();
    let prefix = &location.dialect.profile.names.prefix;
    let standard = ["ETag", "Date", "Accept-Ranges", "Content-Range", "Content-Disposition", "Content-Encoding"];
    let vendors =
        ["request-id", "version-id", "delete-marker", "hash-crc64ecma", "storage-class", "next-append-position"];
    let exposed = standard.map(String::from).into_iter().chain(vendors.map(|name| format!("{prefix}{name}")));
    (!origins.is_empty()).then(|| {
        json!({
            "AllowedOrigin": origins,
            "AllowedMethod": rule.methods,
            "AllowedHeader": rule.headers,
            "ExposeHeader": exposed.collect::<Value>(),
        })
    })
}

pub async fn change(
    State(app): State<Arc<App>>,
    Extension(peer): Extension<Peer>,
    uri: Uri,
    Json(Change { mut text }): Json<Change>,
) -> JsonResult {
    let location = Location::of(&app, &uri)?;
    let mut call = call_for(Method::PUT, &location)?;
    if location.param("name") == "acl" {
        call.headers.insert(format!("{}acl", location.dialect.profile.names.prefix), std::mem::take(&mut text));
    }
    let reply = call.serve(&app, peer, text).await?;
    Ok(Json(json!({ "cautions": reply.cautions.iter().map(|caution| &*caution.reason).collect::<Value>() })))
}

pub async fn remove(State(app): State<Arc<App>>, Extension(peer): Extension<Peer>, uri: Uri) -> JsonResult {
    let location = Location::of(&app, &uri)?;
    // The vendors define no DELETE for these two settings, and such a request must never be read as `DeleteBucket`.
    if matches!(location.param("name"), "acl" | "versioning") {
        return Err(ApiError::bad("name: this setting can be changed, but not removed"));
    }
    call_for(Method::DELETE, &location)?.serve(&app, peer, String::new()).await?;
    Ok(Json(json!({ "cautions": [] })))
}
