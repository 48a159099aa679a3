//! Reads the bucket, key and version that a call from the console names, and describes them as JSON.

use std::sync::Arc;

use http::Uri;
use serde_json::{Value, json};

use crate::api::App;
use crate::control::json::{ApiError, Json};
use crate::dialect::{self, Dialect};
use crate::engine::StoredObject;
use crate::model::text::parse_form;
use crate::model::{Acl, Bucket, Code, Grantee, Kind, Object, Result, VersionId};

pub const PAGE_SIZE: usize = 100;

pub type JsonResult = Result<Json<Value>, ApiError>;

/// The query parameters of a call, and the bucket that they name.
pub struct Location {
    pub bucket: Arc<Bucket>,
    pub dialect: &'static Dialect,
    params: Vec<(String, String)>,
}

impl Location {
    pub fn of(app: &App, uri: &Uri) -> Result<Self> {
        let params = parse_form(uri.query().unwrap_or_default()).unwrap_or_default();
        let bucket = params.iter().find(|(name, _)| name == "bucket").and_then(|(_, name)| app.engine.bucket(name));
        let bucket = bucket.ok_or_else(|| Code::NoSuchBucket.because("there is no such bucket"))?;
        Ok(Self { dialect: dialect::of(bucket.vendor), bucket, params })
    }

    pub fn param(&self, name: &str) -> &str {
        self.params.iter().find(|(sent, _)| sent == name).map_or("", |(_, value)| value)
    }

    pub fn version(&self) -> Result<Option<VersionId>> {
        Some(self.param("version"))
            .filter(|text| !text.is_empty())
            .map(|text| self.dialect.identifiers.parse_version(text))
            .transpose()
    }

    pub async fn object(&self, app: &App) -> Result<Arc<StoredObject>> {
        app.engine
            .find(&self.bucket, self.param("key"), self.version()?)
            .await?
            .ok_or_else(|| Code::NoSuchKey.because("there is no such object"))
    }

    /// Returns the object that holds the bytes of `stored`, which is another object if `stored` is a symlink.
    pub async fn follow(&self, app: &App, stored: Arc<StoredObject>) -> Result<Option<Arc<StoredObject>>> {
        let Kind::Symlink(key) = &stored.object.kind else { return Ok(Some(stored)) };
        let target = app.engine.find(&self.bucket, key, None).await?;
        Ok(target.filter(|target| !matches!(target.object.kind, Kind::Symlink(_) | Kind::DeleteMarker)))
    }

    pub fn summary(&self, object: &Object) -> Value {
        json!({
            "key": object.key,
            "version": self.dialect.identifiers.version_text(object.version),
            "etag": self.dialect.identifiers.etag_text(object.etag).as_str(),
            "size": object.size,
            "modified": object.modified.iso(),
            "class": self.dialect.classes.class_name(object.attributes.class),
            "isDeleteMarker": object.is_delete_marker(),
        })
    }
}

pub fn grants(acl: &Acl) -> Vec<Value> {
    let grantee = |grantee| match grantee {
        Grantee::Everyone => "AllUsers".to_owned(),
        Grantee::Authenticated => "AuthenticatedUsers".to_owned(),
        Grantee::Account(identity) => identity.to_string(),
    };
    acl.grants.iter().map(|grant| json!([grantee(grant.grantee), <&str>::from(grant.permission)])).collect()
}
