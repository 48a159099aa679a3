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

/// The error for a missing bucket names the existing buckets, if there are at most this many.
const MAX_NAMED_BUCKETS: usize = 10;

pub type JsonResult = Result<Json<Value>, ApiError>;

/// The query parameters of a call, and the bucket that they name.
pub struct Location {
    pub bucket: Arc<Bucket>,
    pub dialect: &'static Dialect,
    params: Params,
}

/// Returns the vendor that a bucket's address names, if it starts with `cos://` or `oss://`, and the bucket's name.
pub fn split_scheme(address: &str) -> (Option<Vendor>, &str) {
    match address.trim_end_matches('/').split_once("://") {
        Some(("cos", name)) => (Some(Vendor::Cos), name),
        Some(("oss", name)) => (Some(Vendor::Oss), name),
        _ => (None, address),
    }
}

/// Finds a bucket by the address that a user has typed, which may omit a COS bucket's APPID. With a scheme, only that
/// vendor's bucket is found.
pub fn find_bucket(app: &App, address: &str) -> Result<Arc<Bucket>> {
    let (vendor, name) = split_scheme(address);
    let candidates = [name, &full_bucket_name(name, app.accounts.root.appid)].map(|name| app.engine.bucket(name));
    let found = candidates.into_iter().flatten().find(|bucket| vendor.is_none_or(|vendor| vendor == bucket.vendor));
    found.ok_or_else(|| {
        let buckets = app.engine.buckets();
        let address_of = |bucket: &Arc<Bucket>| format!("{}://{}", <&str>::from(bucket.vendor), bucket.name);
        let advice = match buckets.len() {
            1..=MAX_NAMED_BUCKETS => {
                format!("the server has {}", buckets.values().map(address_of).collect::<Vec<_>>().join(", "))
            }
            _ => "declare it with --bucket, or in the settings of your tests".to_owned(),
        };
        Code::NoSuchBucket.because(format!("there is no bucket {address:?}; {advice}"))
    })
}

/// The query parameters of a call.
pub struct Params(Vec<(String, String)>);

impl Params {
    pub fn of(uri: &Uri) -> Result<Self> {
        let params = parse_form(uri.query().unwrap_or_default());
        params.map(Self).ok_or_else(|| Code::InvalidArgument.because("the query is not UTF-8"))
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(sent, _)| sent == name).map(|(_, value)| value.as_str())
    }
}

impl Location {
    pub fn of(app: &App, uri: &Uri) -> Result<Self> {
        Self::from_params(app, Params::of(uri)?)
    }

    /// The file commands and the fixtures send an `address` as the user has typed it. The console sends the exact name as
    /// `bucket`, so that a page that still shows a deleted bucket cannot change a bucket with a similar name.
    pub fn from_params(app: &App, params: Params) -> Result<Self> {
        let bucket = if let Some(address) = params.get("address") {
            find_bucket(app, address)?
        } else {
            let bucket = params.get("bucket").and_then(|name| app.engine.bucket(name));
            bucket.ok_or_else(|| Code::NoSuchBucket.because("there is no such bucket"))?
        };
        Ok(Self { dialect: dialect::of(bucket.vendor), bucket, params })
    }

    pub fn param(&self, name: &str) -> &str {
        self.params.get(name).unwrap_or_default()
    }

    /// Returns the parameters whose names start with `prefix`, without that prefix.
    pub fn params_under(&self, prefix: &'static str) -> impl Iterator<Item = (&str, &str)> {
        self.params.0.iter().filter_map(move |(name, value)| Some((name.strip_prefix(prefix)?, value.as_str())))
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
