//! What a handler works with.

use std::sync::Arc;

use bytes::Bytes;
use http::HeaderName;
use parking_lot::Mutex;

use super::authorization::Act;
use super::route::{SETUP_HINT, drops_subresource};
use super::{App, Outcome, RequestBody, Route};
use crate::access::Caller;
use crate::dialect::address::{Style, Target};
use crate::dialect::{Dialect, Head, Names, Reply, Verifier};
use crate::engine::{Engine, StoredObject};
use crate::model::bucket::Bucket;
use crate::model::bucket_name::appid_of;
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
    pub(super) receipt: Mutex<Option<crate::dialect::VerifiedChecksum>>,
    error_headers: Mutex<Vec<(HeaderName, Bytes)>>,
    noted: Mutex<Option<Error>>,
}

/// No dialect stores a longer key.
pub const MAX_KEY_LENGTH: usize = 1023;

/// A key that another dialect could have written may be read, but a longer one is refused before any work is done on it.
pub fn check_findable(dialect: &dyn Dialect, key: &str) -> Result<()> {
    if key.len() > MAX_KEY_LENGTH { dialect.check_key(key) } else { Ok(()) }
}

impl App {
    pub fn verifier<'a>(&'a self, route: &'a Route) -> Verifier<'a> {
        Verifier {
            accounts: &self.accounts,
            own_names: &self.options.own_names,
            engine: &self.engine,
            subject: route.bucket.as_deref().zip(route.operation.as_ref().ok().copied()),
            now: route.time,
            region: &self.options.region,
            strict: self.options.strict,
            accept_any_key: self.options.accept_any_key,
        }
    }

    /// Who sent a request. `verify` checks its signature.
    pub(super) fn identify(
        &self,
        is_signed: impl FnOnce() -> bool,
        verify: impl FnOnce() -> Result<Caller>,
    ) -> Result<Caller> {
        if self.options.accept_any_key && is_signed() {
            Ok(Caller::Account(self.accounts.root.clone()))
        } else {
            verify()
        }
    }

    /// Who sent a request whose signature is in its head.
    pub fn authenticate(&self, route: &Route) -> Result<Caller> {
        let Route { head, target, dialect, .. } = route;
        match &route.operation {
            // What cannot be decoded cannot be verified, and what is oversized is not worth it.
            Err(error) if matches!(error.code, Code::InvalidURI | Code::RequestHeaderSectionTooLarge) => {
                Err(error.clone())
            }
            // A preflight of a presigned URL carries a signature that was made for another method.
            Ok(Operation::OptionsObject) => Ok(Caller::Anonymous),
            _ if drops_subresource(head, target, dialect.profile()) => Ok(Caller::Anonymous),
            _ => {
                self.identify(|| dialect.is_signed(head), || dialect.authenticate(head, target, &self.verifier(route)))
            }
        }
    }
}

impl<'a> Context<'a> {
    pub fn new(app: &'a Arc<App>, route: &'a Route, caller: Caller, body: Option<RequestBody>) -> Result<Self> {
        let Route { head, target, dialect, .. } = route;
        let (operation, names) = (route.operation.clone()?, &dialect.profile().names);
        Ok(Self {
            app,
            engine: &app.engine,
            route,
            head,
            target,
            dialect: *dialect,
            names,
            operation,
            caller,
            body: Mutex::new(body),
            receipt: Mutex::default(),
            error_headers: Mutex::default(),
            noted: Mutex::default(),
        })
    }

    pub fn conclude(self, handled: Result<Reply>) -> Outcome {
        let (reply, error) = match handled {
            Ok(mut reply) => {
                if let Some(receipt) = self.receipt.into_inner()
                    && let Some(value) = receipt.value.get()
                {
                    reply.set(receipt.header, value.clone());
                }
                (reply, self.noted.into_inner())
            }
            Err(error) => (
                self.error_headers
                    .into_inner()
                    .into_iter()
                    .fold(self.route.error_reply(&error), |reply, (name, value)| reply.with(name, value)),
                Some(error),
            ),
        };
        Outcome {
            response: self.app.finish(self.route, reply),
            caller: self.caller,
            error,
            fault: None,
            rerouted: None,
        }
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

    /// What the request does to its own target.
    pub fn own_act(&self) -> Result<Act<'a>> {
        // COS's tagging pages spell it with a capital.
        let is_on_tags = matches!(
            self.operation,
            Operation::GetObjectTagging | Operation::PutObjectTagging | Operation::DeleteObjectTagging
        );
        let in_any_case = || {
            let mut stated = self.head.query.iter().filter(|(_, value)| !value.is_empty());
            let (_, value) = stated.find(|(name, _)| name.eq_ignore_ascii_case("versionId"))?;
            (is_on_tags || self.dialect.profile().has_lax_version_id).then_some(value.as_str())
        };
        let version = self.head.param("versionId").or_else(in_any_case);
        check_findable(self.dialect, self.key())?;
        Ok(Act { operation: self.operation, bucket: self.bucket()?, key: self.key(), version })
    }

    pub fn version_of(&self, act: Act<'_>) -> Result<Option<VersionId>> {
        act.version.map(|text| self.dialect.parse_version(text)).transpose()
    }

    /// The object that the request names, once the caller is allowed to act on it.
    pub async fn object(&self) -> Result<Arc<StoredObject>> {
        self.object_for(self.own_act()?).await
    }

    pub async fn object_for(&self, act: Act<'_>) -> Result<Arc<StoredObject>> {
        check_findable(self.dialect, act.key)?;
        let version = self.version_of(act)?;
        let found = self.engine.find(act.bucket, act.key, version).await?;
        // Before the 404, so that a stranger cannot learn which keys exist.
        self.authorize(act, found.as_ref().map(|stored| &stored.object)).await?;
        match found {
            Some(stored) if stored.object.is_delete_marker() => {
                if act.key == self.key() && act.operation == self.operation {
                    self.on_error(&self.names.delete_marker, "true");
                    self.on_error(&self.names.version_id, self.dialect.version_text(stored.object.version));
                }
                Err(match version {
                    Some(_) => Code::VersionIsDeleteMarker.because("that version is a delete marker"),
                    None => Code::NoSuchKey.because("the key's newest version is a delete marker"),
                })
            }
            Some(stored) => Ok(stored),
            None if version.is_some() => Err(Code::NoSuchVersion.because("the key has no such version")),
            None => Err(Code::NoSuchKey.because("the bucket has no object with this key")),
        }
    }

    /// Adds a header to the answer if the request fails.
    pub fn on_error(&self, name: &HeaderName, value: impl Into<Bytes>) {
        self.error_headers.lock().push((name.clone(), value.into()));
    }

    /// Tells the journal and the log of a refusal that the answer reports in some other way than as an error.
    pub fn note(&self, error: Error) {
        self.noted.lock().get_or_insert(error);
    }

    /// Adds the version id of an object that was read, if the bucket has ever had versioning.
    pub fn with_version(&self, reply: Reply, version: VersionId) -> Reply {
        if version != VersionId::Null || self.route.bucket.as_ref().is_some_and(|bucket| bucket.versioning.is_some()) {
            reply.with(&self.names.version_id, self.dialect.version_text(version))
        } else {
            reply
        }
    }

    /// An object's URL, as this client reaches it.
    pub fn url_of(&self, key: &str) -> String {
        let bucket = if self.target.style == Style::Path { format!("{}/", self.target.bucket) } else { String::new() };
        format!("{}://{}/{bucket}{}", self.head.scheme(), self.head.host(), crate::model::text::encode_path(key))
    }
}
