//! Reads the bucket, key and version that a call names, and describes them as JSON.

use std::sync::Arc;

use http::Uri;
use serde_json::{Value, json};

use crate::api::App;
use crate::control::json::{ApiError, Json};
use crate::dialect::{self, Dialect};
use crate::engine::StoredObject;
use crate::model::bucket_name::full_bucket_name;
use crate::model::text::parse_form;
use crate::model::{Acl, Bucket, Code, Error, Grantee, Kind, Object, Result, Vendor, VersionId};

pub type JsonResult = Result<Json<Value>, ApiError>;

/// The query parameters of a call, and the bucket that they name.
pub struct Location {
    pub bucket: Arc<Bucket>,
    pub dialect: &'static Dialect,
    params: Vec<(String, String)>,
}

/// Returns the vendor that a bucket's address names, if it starts with `cos://` or `oss://`, and the rest of the address.
pub fn split_scheme(address: &str) -> (Option<Vendor>, &str) {
    match address.split_once("://") {
        Some(("cos", name)) => (Some(Vendor::Cos), name),
        Some(("oss", name)) => (Some(Vendor::Oss), name),
        _ => (None, address),
    }
}

/// Finds a bucket by its address, which may omit a COS bucket's APPID. `demo` and `demo-1250000000` can both exist. Then
/// `cos://demo` means the second one, and `demo` means the first one.
pub fn find_bucket(app: &App, address: &str) -> Result<Arc<Bucket>> {
    let (vendor, name) = split_scheme(address);
    let (exact, with_appid) =
        (app.engine.bucket(name), app.engine.bucket(&full_bucket_name(name, app.accounts.root.appid)));
    let found = match vendor {
        Some(Vendor::Oss) => exact,
        Some(_) => with_appid.or(exact),
        None => exact.or(with_appid),
    };
    found.ok_or_else(|| {
        Code::NoSuchBucket.because(format!(
            "there is no bucket {address:?}; `localcos ls` lists the buckets, and the server's flag --bucket creates one"
        ))
    })
}

/// Returns the value of a query parameter, or the empty string if the parameter is absent.
pub fn param_of(uri: &Uri, wanted: &str) -> String {
    let params = parse_form(uri.query().unwrap_or_default()).unwrap_or_default();
    params.into_iter().find(|(name, _)| name == wanted).map(|(_, value)| value).unwrap_or_default()
}

impl Location {
    pub fn of(app: &App, uri: &Uri) -> Result<Self> {
        let params = parse_form(uri.query().unwrap_or_default());
        let params = params.ok_or_else(|| Code::InvalidArgument.because("the query is not UTF-8"))?;
        let bucket = find_bucket(app, &param_of(uri, "bucket"))?;
        Ok(Self { dialect: dialect::of(bucket.vendor), bucket, params })
    }

    pub fn param(&self, name: &str) -> &str {
        self.params.iter().find(|(sent, _)| sent == name).map_or("", |(_, value)| value)
    }

    /// Returns the parameters whose names start with `prefix`, without that prefix.
    pub fn params_under(&self, prefix: &'static str) -> impl Iterator<Item = (&str, &str)> {
        self.params.iter().filter_map(move |(name, value)| Some((name.strip_prefix(prefix)?, value.as_str())))
    }

    pub fn version(&self) -> Result<Option<VersionId>> {
        Some(self.param("version"))
            .filter(|text| !text.is_empty())
            .map(|text| self.dialect.identifiers.parse_version(text))
            .transpose()
    }

    pub async fn object(&self, app: &App) -> Result<Arc<StoredObject>> {
        app.engine.find(&self.bucket, self.param("key"), self.version()?).await?.ok_or_else(|| self.no_such_object())
    }

    fn no_such_object(&self) -> Error {
        Code::NoSuchKey.because(format!("there is no object {:?} in {}", self.param("key"), self.bucket.name))
    }

    /// Returns the object, unless the key has no version or its version is a delete marker.
    pub async fn current(&self, app: &App) -> Result<Option<Arc<StoredObject>>> {
        let stored = app.engine.find(&self.bucket, self.param("key"), self.version()?).await?;
        Ok(stored.filter(|stored| !stored.object.is_delete_marker()))
    }

    /// Returns the object that holds the key's bytes. Fails if the object is archived and has not been restored.
    pub async fn readable(&self, app: &App) -> Result<Arc<StoredObject>> {
        let stored = self.current(app).await?.ok_or_else(|| self.no_such_object())?;
        let content = self.follow(app, stored).await?;
        let content = content.ok_or_else(|| Code::NoSuchKey.because("the symlink does not point to an object"))?;
        app.engine.check_restored(&self.bucket, &content.object)?;
        Ok(content)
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
