//! The `Context` that every handler receives, with the helpers that handlers share.

use std::sync::Arc;

use http::HeaderName;

use super::authorization::Authorizer;
use super::conditions::ConditionOverride;
use super::form_grant::FormGrant;
use super::operation::setup_hint;
use crate::access::Caller;
use crate::api::App;
use crate::api::request::{ParsedRequest, Resource};
use crate::dialect::{
    AddressingStyle, Caution, Dialect, Effect, Head, HeaderNames, Profile, Reply, RequestHeaders, Restriction, Target,
};
use crate::engine::{Engine, ListingLag, Lookup, Overwrite, StoredObject, retry_on_conflict};
use crate::model::bucket_name::appid_of;
use crate::model::event::{Cause, Trigger};
use crate::model::policy::ConditionKey;
use crate::model::text::encode_path;
use crate::model::{
    Bucket, ChecksumPlan, Code, CustomerKey, Encryption, Error, Object, Operation, Preconditions, Result, VersionId,
    ensure,
};

/// The length, in bytes, of the longest key that any dialect stores.
const MAX_KEY_LENGTH: usize = 1023;

/// A request, its caller and its dialect. Every handler receives one.
#[derive(Clone)]
pub struct Context {
    pub request: Arc<ParsedRequest>,
    pub caller: Caller,
    /// The limits on what the caller may write, if the request is an upload form.
    pub form: Option<Arc<FormGrant>>,
    pub condition_override: Option<ConditionOverride>,
    /// Makes a listing show an earlier state of the bucket. This field is set when a test injects a `stale-listing`
    /// fault.
    pub listing_lag: Option<Arc<ListingLag>>,
    pub operation: Operation,
    pub dialect: &'static Dialect,
    pub profile: &'static Profile,
    pub names: &'static HeaderNames,
}

impl Context {
    pub fn new(request: Arc<ParsedRequest>, caller: Caller, operation: Operation) -> Self {
        let (dialect, profile) = (request.dialect, request.dialect.profile);
        Self {
            request,
            caller,
            form: None,
            condition_override: None,
            listing_lag: None,
            operation,
            dialect,
            profile,
            names: &profile.names,
        }
    }

    pub fn app(&self) -> &Arc<App> {
        &self.request.app
    }

    pub fn engine(&self) -> &Engine {
        &self.app().engine
    }

    pub fn head(&self) -> &Head {
        &self.request.head
    }

    pub fn target(&self) -> &Target {
        &self.request.target
    }

    pub fn key(&self) -> &str {
        &self.request.target.key
    }

    pub fn bucket(&self) -> Result<&Arc<Bucket>> {
        self.request.bucket.as_ref().ok_or_else(|| self.with_setup_hint(self.request.no_such_bucket()))
    }

    pub fn authorizer(&self) -> Authorizer<'_> {
        Authorizer::new(&self.request, &self.caller, self.condition_override.as_ref())
    }

    /// Returns whether `bucket` and `key` are the bucket and the key that the request itself addresses.
    pub fn is_request_target(&self, bucket: &Bucket, key: &str) -> bool {
        bucket.is_named(&self.target().bucket) && key == self.key()
    }

    /// Returns whether the request's URL carries a signature, as a presigned URL does.
    pub fn is_signed_in_url(&self) -> bool {
        self.dialect.signatures.is_signed(&Head { headers: RequestHeaders::default(), ..self.head().clone() })
    }

    /// Adds advice on SDK settings to an error about a bucket's name. Some settings make an SDK leave the bucket out of
    /// the URL, and the server then mistakes the start of the key for the bucket's name.
    pub fn with_setup_hint(&self, mut error: Error) -> Error {
        if self.target().style == AddressingStyle::Path
            && self.target().vendor.is_none()
            && appid_of(&self.target().bucket).is_none()
            && let Some(hint) = setup_hint(self.head())
        {
            error.reason = format!("{}{hint}", error.reason).into();
        }
        error
    }

    /// Returns an object's URL, with the scheme, host and addressing style that this request used.
    pub fn url_of(&self, key: &str) -> String {
        let bucket = if self.target().style == AddressingStyle::Path {
            format!("{}/", self.target().bucket)
        } else {
            String::new()
        };
        format!("{}://{}/{bucket}{}", self.head().scheme(), self.head().host(), encode_path(key))
    }

    /// Returns the bucket, key and version that the request addresses.
    pub fn resource(&self) -> Result<Resource> {
        use Operation::{DeleteObjectTagging, GetObjectTagging, PutObjectTagging};
        // For object tagging, `versionId` is accepted in any letter case, because COS's pages on those operations spell
        // it `VersionId`.
        let is_lax = self.profile.has_lax_version_id
            || matches!(self.operation, GetObjectTagging | PutObjectTagging | DeleteObjectTagging);
        let in_any_case = || {
            let mut stated = self.head().query.iter().filter(|(_, value)| is_lax && !value.is_empty());
            stated.find(|(name, _)| name.eq_ignore_ascii_case("versionId")).map(|(_, value)| value.as_str())
        };
        let version = self.head().param("versionId").or_else(in_any_case).map(str::to_owned);
        self.check_key_length(self.key())?;
        Ok(Resource { bucket: self.bucket()?.clone(), key: self.key().to_owned(), version })
    }

    /// Refuses a key that is too long for every dialect, before any work is done on it. A key that is too long only for
    /// this dialect is accepted, because another dialect may have written it.
    pub fn check_key_length(&self, key: &str) -> Result<()> {
        if key.len() > MAX_KEY_LENGTH { self.dialect.addressing.check_key(key) } else { Ok(()) }
    }

    pub fn version_of(&self, resource: &Resource) -> Result<Option<VersionId>> {
        resource.version.as_ref().map(|text| self.dialect.identifiers.parse_version(text)).transpose()
    }

    pub fn customer_key(&self) -> Result<Option<CustomerKey>> {
        self.dialect.encryption.customer_key(self.head(), &self.names.customer_key)
    }

    /// Returns the checksum algorithm and method that the request's headers ask for. Returns `None` under `--strict`,
    /// because users report that COS does not store checksums (see `dialect/s3/restrictions.rs`).
    pub fn checksum_plan(&self) -> Result<Option<ChecksumPlan>> {
        let checksums = self.dialect.checksums.filter(|_| !self.app().options.strict);
        checksums.map_or(Ok(None), |checksums| checksums.plan(self.head()))
    }

    /// Returns the condition under which this write may replace an object. Under `--strict`, `If-None-Match: *` is
    /// ignored, because users report that COS ignores it.
    pub fn overwrite(&self) -> Overwrite {
        let is_ignored = |condition: &Overwrite| self.app().options.strict && condition.is_create_only();
        let condition = self.dialect.writes.write_condition(self.head());
        let condition =
            condition.filter(|condition| self.operation.can_be_conditional_write() && !is_ignored(condition));
        // `forbid-overwrite` has no effect in a bucket with versioning, so there it must not displace a condition.
        let has_versioning = self.request.bucket.as_ref().is_some_and(|bucket| bucket.versioning.is_some());
        if self.dialect.writes.forbids_overwrite(self.head()) && !(has_versioning && condition.is_some()) {
            return Overwrite::Forbid;
        }
        condition.unwrap_or_default()
    }

    /// Parses the request's preconditions. `names` holds the headers for If-Match, If-None-Match, If-Modified-Since and
    /// If-Unmodified-Since, in that order.
    pub fn preconditions(&self, names: &[HeaderName; 4]) -> Preconditions {
        let (head, [matches, none_match, modified_since, unmodified_since]) = (self.head(), names);
        let stated = Preconditions {
            matches: head.list_header(matches).map(Into::into),
            none_match: head.list_header(none_match).map(Into::into),
            modified_since: head.header_date(modified_since),
            unmodified_since: head.header_date(unmodified_since),
        };
        if self.profile.reads.etag_overrides_date { stated.with_etag_precedence() } else { stated }
    }

    /// Authorizes `operation` on `resource`. For an operation that depends on the object's ACL, `found` is the object
    /// that is stored under the key.
    pub async fn authorize(
        &self,
        operation: Operation,
        resource: &Resource,
        found: Option<&StoredObject>,
    ) -> Result<()> {
        if !self.caller.is_anonymous() {
            self.request.note_access(operation, resource);
        }
        // Most callers own the bucket and have no policy to check. Returning early for them avoids allocating the boxed
        // future below.
        if self.caller.is_unrestricted_in(&resource.bucket) {
            return Ok(());
        }
        Box::pin(async { self.authorizer().on(operation, resource, found.map(|stored| &stored.object)).await }).await
    }

    /// Returns the encryption that clients see on an object. COS's manual says that a replica loses its source's
    /// encryption. A replica shares its source's encrypted bytes here, so `--strict` only treats it as unencrypted.
    pub fn shown_encryption<'o>(&self, object: &'o Object) -> Option<&'o Encryption> {
        object.attributes.encryption.as_ref().filter(|_| !(object.is_replica() && self.app().options.strict))
    }

    pub fn check_may_decrypt(&self, bucket: &Bucket, object: &Object) -> Result<()> {
        let may_decrypt = !self.caller.is_anonymous() || bucket.vendor.decrypts_for_anonymous();
        let is_readable = may_decrypt || self.shown_encryption(object).is_none();
        ensure!(is_readable, Code::AccessDenied, "the object is encrypted, and the request is not signed; sign it");
        Ok(())
    }

    /// Applies a restriction, which is a rule of the cloud that only `--strict` enforces. Fails under `--strict` if the
    /// rule refuses the request. Otherwise returns the rule's caution (a warning for the journal), to add to the reply.
    pub fn apply_restriction(&self, restriction: Restriction) -> Result<Option<Caution>> {
        let is_enforced = self.app().options.strict && matches!(restriction.effect, Effect::Refuse(_));
        if is_enforced { restriction.enforce().map(|()| None) } else { Ok(restriction.caution) }
    }

    /// Returns a context in which a policy's conditions see `condition_override`. The request itself is not changed.
    pub fn with_condition_override(&self, condition_override: ConditionOverride) -> Self {
        Self { condition_override: Some(condition_override), ..self.clone() }
    }

    /// Returns whether any of the caller's policies, or the bucket policy, has a condition on `key`.
    pub fn has_condition_on(&self, bucket: &Bucket, key: ConditionKey) -> bool {
        self.caller.policies().chain(&bucket.settings.policy).any(|policy| policy.uses_condition_key(key))
    }

    /// Looks up the version that `resource` names, without checking access. The result may be a delete marker.
    pub async fn find(&self, resource: &Resource) -> Result<Option<Arc<StoredObject>>> {
        self.check_key_length(&resource.key)?;
        self.engine().find(&resource.bucket, &resource.key, self.version_of(resource)?).await
    }

    /// Returns the object in `found`, or the matching error if it is missing or is a delete marker.
    pub fn require_object(&self, resource: &Resource, found: Option<Arc<StoredObject>>) -> Result<Arc<StoredObject>> {
        let marker = match found {
            Some(stored) if stored.object.is_delete_marker() => stored.object.version,
            Some(stored) => return Ok(stored),
            None if resource.version.is_some() => {
                return Err(Code::NoSuchVersion.because("the key has no such version"));
            }
            None => return Err(Code::NoSuchKey.because("the bucket has no object with this key")),
        };
        let error = match resource.version {
            Some(_) => Code::VersionIsDeleteMarker.because("the requested version is a delete marker"),
            None => Code::NoSuchKey.because("the key's newest version is a delete marker"),
        };
        let version = self.dialect.identifiers.version_text(marker);
        Err(error.with_header(&self.names.delete_marker, "true").with_header(&self.names.version_id, version))
    }

    /// Looks up the object that `resource` names, and returns it if the caller may perform `operation` on it.
    pub async fn authorized_object(&self, operation: Operation, resource: &Resource) -> Result<Arc<StoredObject>> {
        let found = self.find(resource).await?;
        // Access is checked before a 404 is returned, so that an unauthorized caller cannot learn which keys exist.
        self.authorize(operation, resource, found.as_deref()).await?;
        self.require_object(resource, found)
    }

    /// Returns a record that `resource` resolved to `found`. A later write passes the record to the engine, which uses
    /// it to detect that another request has changed the object in the meantime.
    pub fn lookup(&self, resource: &Resource, found: &Object) -> Result<Lookup> {
        Ok(Lookup { version: self.version_of(resource)?, ..Lookup::newest(&resource.bucket, found) })
    }

    /// Returns the [`Lookup`] for `found`. If `found` is a symlink that was followed to `target`, also returns the
    /// `Lookup` for `target`.
    pub fn lookups(&self, resource: &Resource, found: &Object, target: &Object) -> Result<Vec<Lookup>> {
        let followed = (target.key != found.key).then(|| Lookup::newest(&resource.bucket, target));
        Ok([self.lookup(resource, found)?].into_iter().chain(followed).collect())
    }

    /// Runs `update` on the object that `resource` names, and returns the version that was updated. If the object is
    /// replaced before the update, the request is authorized again and the update applies to the new object.
    pub async fn update_object(
        &self,
        resource: &Resource,
        update: impl Fn(&Bucket, &mut Object) -> Result<()> + Clone + Send + Sync + 'static,
    ) -> Result<VersionId> {
        retry_on_conflict(|| async {
            let object = &self.authorized_object(self.operation, resource).await?.object;
            self.engine().update_object(&resource.bucket, self.lookup(resource, object)?, update.clone()).await?;
            Ok(object.version)
        })
        .await
    }

    /// Adds the header that holds an object's version id, if the bucket has ever had versioning.
    pub fn with_version(&self, reply: Reply, version: VersionId) -> Reply {
        if version != VersionId::Null || self.request.bucket.as_ref().is_some_and(|bucket| bucket.versioning.is_some())
        {
            reply.with(&self.names.version_id, self.dialect.identifiers.version_text(version))
        } else {
            reply
        }
    }

    /// Returns the details of this request that go into event notifications, such as its id, its user and its IP
    /// address.
    pub fn trigger(&self) -> Trigger {
        let cause = match self.operation {
            Operation::PostObject => Cause::Form,
            Operation::CopyObject => Cause::Copy,
            Operation::AppendObject => Cause::Append,
            Operation::CompleteMultipartUpload => Cause::Completion,
            Operation::PutSymlink => Cause::Symlink,
            Operation::DeleteObjects => Cause::BatchDelete,
            Operation::GetObject | Operation::HeadObject => Cause::OriginPull,
            _ => Cause::Request,
        };
        let regionless_bucket = self.request.bucket.as_ref().filter(|bucket| bucket.follows_host());
        Trigger {
            request_id: self.request.request_id,
            source_ip: Some(self.head().peer.ip),
            user: self.caller.account().map(|account| account.identity.user),
            host_region: regionless_bucket.and_then(|bucket| self.request.known_region(bucket)).map(str::to_owned),
            ..cause.into()
        }
    }
}
