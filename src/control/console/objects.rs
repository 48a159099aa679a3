//! What the console shows and changes. It goes straight to the engine, so faults and the journal do not see it.

use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::extract::{Request, State};
use axum::response::{IntoResponse, Response};
use futures_util::StreamExt;
use http::{HeaderMap, Uri, header};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::api::RequestBody;
use crate::control::{Control, Json, Refusal, Shared};
use crate::dialect::{self, Dialect};
use crate::engine::{Incoming, ListQuery, NewObject, StoredObject};
use crate::model::acl::{Acl, Grantee};
use crate::model::bucket::Bucket;
use crate::model::bucket_name::full_bucket_name;
use crate::model::object::{Attributes, Encryption, Kind, Object, VersionId};
use crate::model::text::{RawText, parse_form};
use crate::model::vendor::Vendor;
use crate::model::{Code, Result};

const PAGE: usize = 100;
const MAX_PREVIEW_SIZE: u64 = 8 << 20;
const URL_LIFETIME: Duration = Duration::from_hours(1);

type Answer = Result<Json<Value>, Refusal>;

/// The parameters of a call, and the bucket that they name.
struct Place {
    bucket: Arc<Bucket>,
    dialect: &'static dyn Dialect,
    params: Vec<(String, String)>,
}

impl Place {
    fn of(control: &Control, uri: &Uri) -> Result<Self> {
        let params = parse_form(uri.query().unwrap_or_default()).unwrap_or_default();
        let bucket =
            params.iter().find(|(name, _)| name == "bucket").and_then(|(_, name)| control.app.engine.bucket(name));
        let bucket = bucket.ok_or_else(|| Code::NoSuchBucket.because("there is no such bucket"))?;
        Ok(Self { dialect: dialect::of(bucket.vendor), bucket, params })
    }

    fn param(&self, name: &str) -> &str {
        self.params.iter().find(|(sent, _)| sent == name).map_or("", |(_, value)| value)
    }

    fn version(&self) -> Result<Option<VersionId>> {
        Some(self.param("version"))
            .filter(|text| !text.is_empty())
            .map(|text| self.dialect.parse_version(text))
            .transpose()
    }

    async fn object(&self, control: &Control) -> Result<Arc<StoredObject>> {
        control
            .app
            .engine
            .find(&self.bucket, self.param("key"), self.version()?)
            .await?
            .ok_or_else(|| Code::NoSuchKey.because("there is no such object"))
    }

    fn summary(&self, object: &Object) -> Value {
        json!({
            "key": object.key,
            "version": self.dialect.version_text(object.version),
            "size": object.size,
            "modified": object.modified.iso(),
            "class": self.dialect.class_name(object.attributes.class),
            "isDeleteMarker": object.is_delete_marker(),
        })
    }
}

fn grants(acl: &Acl) -> Vec<Value> {
    let grantee = |grantee| match grantee {
        Grantee::Everyone => "AllUsers".to_owned(),
        Grantee::Authenticated => "AuthenticatedUsers".to_owned(),
        Grantee::Account(identity) => identity.to_string(),
    };
    acl.0.iter().map(|grant| json!([grantee(grant.grantee), <&str>::from(grant.permission)])).collect()
}

pub async fn buckets(State(control): Shared) -> Json<Value> {
    let describe = |bucket: &Arc<Bucket>| json!({ "name": bucket.name, "dialect": bucket.vendor, "region": bucket.region, "isVersioned": bucket.versioning.is_some(), "grants": grants(&bucket.acl) });
    Json(control.app.engine.buckets().values().map(describe).collect())
}

#[derive(Deserialize)]
pub struct NewBucket {
    name: String,
}

pub async fn create_bucket(State(control): Shared, Json(NewBucket { name }): Json<NewBucket>) -> Answer {
    let (app, dialect) = (&control.app, dialect::of(Vendor::Cos));
    let (root, region) = (&app.accounts.root, app.options.region.clone());
    let name = full_bucket_name(name.trim(), root.appid);
    dialect.check_bucket_name(&name, &region, app.options.strict)?;
    let bucket = Bucket { name, region, owner: root.identity.owner, ..Bucket::default() };
    Ok(Json(json!({ "name": app.engine.create_bucket(bucket, dialect.profile().limits.buckets).await?.name })))
}

pub async fn folder(State(control): Shared, uri: Uri) -> Answer {
    let place = Place::of(&control, &uri)?;
    let query = ListQuery {
        prefix: place.param("prefix").to_owned(),
        delimiter: "/".to_owned(),
        marker: place.param("marker").to_owned(),
        limit: PAGE,
    };
    let page = control.app.engine.list_objects(&place.bucket, &query).await?;
    Ok(Json(
        json!({ "folders": page.prefixes, "objects": page.entries.iter().map(|object| place.summary(object)).collect::<Value>(), "next": page.next_marker }),
    ))
}

pub async fn describe(State(control): Shared, uri: Uri, headers: HeaderMap) -> Answer {
    let (app, place) = (&control.app, Place::of(&control, &uri)?);
    let (stored, Place { bucket, dialect, .. }) = (place.object(&control).await?, &place);
    let (object, attributes, names) = (&stored.object, &stored.object.attributes, &dialect.profile().names);

    let query = ListQuery { prefix: object.key.clone(), limit: PAGE, ..ListQuery::default() };
    let versions = app.engine.list_versions(bucket, &query, None).await?.entries;
    let versions = versions
        .iter()
        .map(|listed| &listed.object)
        .filter(|version| version.key == object.key && bucket.versioning.is_some());

    let pair = |name: String, value: &RawText| json!([name, String::from_utf8_lossy(&value.0)]);
    let mut shown =
        vec![json!(["etag", dialect.etag_text(object.etag)]), json!([names.crc64.as_str(), object.crc64.to_string()])];
    shown.extend(attributes.headers.iter().map(|(name, value)| pair(name.clone(), value)));
    shown.extend(
        attributes.metadata.iter().map(|(name, value)| pair(format!("{}{name}", names.metadata_prefix), value)),
    );
    shown.extend(
        bucket
            .archive_state(object, app.engine.clock.now())
            .header_value()
            .map(|state| json!([names.restore.as_str(), state])),
    );
    if let Kind::Symlink(target) = &object.kind {
        shown.push(json!([names.symlink_target.as_str(), target]));
    }

    let (host, now) = (
        headers.get(header::HOST).and_then(|host| host.to_str().ok()).unwrap_or_default(),
        app.engine.clock.signature_now(),
    );
    let link = dialect::cos::Link {
        method: "GET",
        host,
        bucket: &bucket.name,
        key: &object.key,
        bucket_in_host: app.options.strict,
    };
    let version =
        place.version()?.map(|version| format!("&versionId={}", dialect::of(Vendor::Cos).version_text(version)));
    Ok(Json(json!({
        "summary": place.summary(object),
        "contentType": String::from_utf8_lossy(&attributes.content_type()),
        "headers": shown,
        "tags": attributes.tags.iter().map(|tag| json!([tag.key, tag.value])).collect::<Value>(),
        "encryption": attributes.encryption.as_ref().map(|encryption| match encryption {
            Encryption::Managed { algorithm } => algorithm.clone(),
            Encryption::Kms { key_id, .. } => format!("KMS {key_id}"),
            Encryption::Customer { .. } => "SSE-C".to_owned(),
        }),
        "grants": attributes.acl.as_ref().map(grants),
        "versions": versions.map(|version| place.summary(version)).collect::<Value>(),
        "address": link.presign(&app.accounts.root, now..now.plus(URL_LIFETIME)) + &version.unwrap_or_default(),
    })))
}

/// The first `length` bytes, with a type that no browser will run.
pub async fn preview(State(control): Shared, uri: Uri) -> Result<Response, Refusal> {
    let (engine, place) = (&control.app.engine, Place::of(&control, &uri)?);
    let stored = place.object(&control).await?;
    engine.check_restored(&place.bucket, &stored.object)?;
    let length =
        place.param("length").parse().unwrap_or(MAX_PREVIEW_SIZE).min(MAX_PREVIEW_SIZE).min(stored.object.size);
    let content = engine.read(&stored, 0..length, None).await?;
    let headers = [
        (header::CONTENT_TYPE, "application/octet-stream"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    Ok((headers, Body::from_stream(content.into_stream())).into_response())
}

pub async fn upload(State(control): Shared, request: Request) -> Answer {
    let (parts, body) = request.into_parts();
    let chunks = RequestBody::new(body, &parts.headers).boxed();
    let place = Place::of(&control, &parts.uri)?;
    let key = place.param("key").to_owned();
    place.dialect.check_key(&key)?;
    let attributes = Attributes { headers: Attributes::headers_for_file(&key), ..place.bucket.default_attributes() };
    let body = Incoming { max_size: place.dialect.profile().limits.max_put_size, ..Incoming::trusted(chunks) };
    Ok(Json(place.summary(
        &control.app.engine.put(&place.bucket, NewObject { key, attributes, ..NewObject::default() }, body).await?,
    )))
}

pub async fn delete(State(control): Shared, uri: Uri) -> Answer {
    let place = Place::of(&control, &uri)?;
    let key = place.object(&control).await?.object.key.clone();
    control.app.engine.delete(&place.bucket, key, place.version()?).await?;
    Ok(Json(json!({})))
}
