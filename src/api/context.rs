//! What a handler works with.

use std::sync::Arc;

use bytes::Bytes;
use http::HeaderName;
use parking_lot::Mutex;

use super::route::SETUP_HINT;
use super::{App, RequestBody, Route};
use crate::access::Caller;
use crate::dialect::address::{Style, Target};
use crate::dialect::{Dialect, Head, Names, Reply, Verifier};
use crate::engine::{Engine, Held};
use crate::model::bucket::{Bucket, appid_of};
use crate::model::object::VersionId;
use crate::model::operation::Operation;
use crate::model::{Code, Error, Result};

pub struct Context<'a> {
    pub app: &'a Arc<App>,
    pub engine: &'a Engine,
    pub route: &'a Route,
    pub head: &'a Head,
    pub target: &'a Target,
    pub dialect: &'static dyn Dialect,
    pub names: &'static Names,
    pub operation: Operation,
    pub caller: Caller,
    pub(super) body: Mutex<Option<RequestBody>>,
    error_headers: Mutex<Vec<(HeaderName, Bytes)>>,
}

impl App {
    pub(super) fn verifier(&self, route: &Route) -> Verifier<'_> {
        Verifier {
            accounts: &self.accounts,
            own_names: &self.options.own_names,
            now: route.time,
            region: &self.options.region,
            strict: self.options.strict,
        }
    }
}

impl<'a> Context<'a> {
    pub fn authenticate(app: &'a Arc<App>, route: &'a Route, body: RequestBody) -> Result<Self> {
        let Route { head, target, dialect, .. } = route;
        if let Err(error @ Error { code: Code::InvalidURI, .. }) = &route.operation {
            return Err(error.clone());
        }
        let caller = match route.operation {
            // A preflight of a presigned URL carries a signature that was made for another method.
            Ok(Operation::OptionsObject) => Caller::Anonymous,
            _ if app.options.accept_any_key && dialect.is_signed(head) => Caller::Account(app.accounts.root.clone()),
            _ => dialect.authenticate(head, target, &app.verifier(route))?,
        };
        let operation = route.operation.clone()?;
        Ok(Self {
            app,
            engine: &app.engine,
            route,
            head,
            target,
            dialect: *dialect,
            names: &dialect.profile().names,
            operation,
            caller,
            body: Mutex::new(Some(body)),
            error_headers: Mutex::default(),
        })
    }

    pub fn key(&self) -> &'a str {
        &self.target.key
    }

    pub fn bucket(&self) -> Result<&'a Arc<Bucket>> {
        self.route.bucket.as_ref().ok_or_else(|| {
            let name = &self.target.bucket;
            let with_appid = format!("{name}-{}", self.app.accounts.root.appid);
            let reason = if self.engine.bucket(&with_appid).is_some() {
                format!("there is no bucket {name:?}; a COS bucket's name ends in its APPID, as in {with_appid:?}")
            } else {
                format!("there is no bucket {name:?}; create it, or start localcos with --bucket")
            };
            self.with_setup_hint(Code::NoSuchBucket.because(reason))
        })
    }

    /// For an error about a bucket's name, which may really be the start of a key.
    pub fn with_setup_hint(&self, mut error: Error) -> Error {
        if self.target.style == Style::Path && !self.target.is_vendor_host && appid_of(&self.target.bucket).is_none() {
            error.reason = format!("{}; {SETUP_HINT}", error.reason).into();
        }
        error
    }

    /// The `versionId` parameter. The tagging pages spell it with a capital.
    pub fn version_param(&self) -> Option<&'a str> {
        self.head.param("versionId").or_else(|| self.head.param("VersionId"))
    }

    pub fn version(&self) -> Result<Option<VersionId>> {
        self.version_param().map(|text| self.dialect.parse_version(text)).transpose()
    }

    /// The object that the request names, once the caller is allowed to act on it.
    pub async fn object(&self) -> Result<Arc<Held>> {
        let (bucket, version) = (self.bucket()?, self.version()?);
        let found = self.engine.find(bucket, self.key(), version).await?;
        // Before the 404, so that a stranger cannot learn which keys exist.
        self.authorize(self.operation, bucket, self.key(), found.as_ref().map(|held| &held.object)).await?;
        match found {
            Some(held) if held.object.is_delete_marker() => {
                self.on_error(&self.names.delete_marker, "true");
                self.on_error(&self.names.version_id, self.dialect.version_text(held.object.version));
                Err(match version {
                    Some(_) => Code::VersionIsDeleteMarker.because("that version is a delete marker"),
                    None => Code::NoSuchKey.because("the key's newest version is a delete marker"),
                })
            }
            Some(held) => Ok(held),
            None if version.is_some() => Err(Code::NoSuchVersion.because("the key has no such version")),
            None => Err(Code::NoSuchKey.because("the bucket has no object with this key")),
        }
    }

    /// Adds a header to the answer if the request fails.
    pub fn on_error(&self, name: &HeaderName, value: impl Into<Bytes>) {
        self.error_headers.lock().push((name.clone(), value.into()));
    }

    pub fn error_reply(&self, error: &Error) -> Reply {
        self.error_headers
            .lock()
            .drain(..)
            .fold(self.route.error_reply(error), |reply, (name, value)| reply.with(name, value))
    }

    /// Adds the version id of an object that was read, if the bucket has ever had versioning.
    pub fn describe_version(&self, reply: &mut Reply, bucket: &Bucket, version: VersionId) {
        if bucket.versioning.is_some() {
            reply.set(&self.names.version_id, self.dialect.version_text(version));
        }
    }
}
