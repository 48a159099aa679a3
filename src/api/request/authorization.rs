//! Collects the inputs of an access decision from a request, and passes them to `access::authorize`.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::accesses::Access;
use super::conditions::{ConditionOverride, DerivedObject, RequestValues};
use super::folder_acls::FolderAcls;
use crate::access::policy::{Owner, RequestContext};
use crate::access::{self, AccessRequest, Caller};
use crate::api::request::ParsedRequest;
use crate::engine::StoredObject;
use crate::model::policy::ConditionKey;
use crate::model::wildcard::Matcher;
use crate::model::{Acl, Bucket, Case, Code, Identity, Object, Operation, Permission, Policy, Requirement, Result};

/// Limits the work of `in_any_region` when a policy names many regions.
const MAX_TRIED_REGIONS: usize = 8;

/// The bucket or object that an operation acts on. A copy or a batch delete acts on several resources.
#[derive(Clone)]
pub struct Resource {
    pub bucket: Arc<Bucket>,
    /// The object's key, or an empty string if the resource is the bucket itself.
    pub key: String,
    /// The version id as it appears in the request, not yet parsed.
    pub version: Option<String>,
}

impl ParsedRequest {
    /// Notes that the request needs the permission for `operation` on `resource`. The journal already knows the
    /// request's own operation and target, so an ordinary request adds no note.
    pub fn note_access(&self, operation: Operation, Resource { bucket, key, version }: &Resource) {
        let is_own = self.operation.as_ref().is_ok_and(|own| *own == operation)
            && *key == self.target.key
            && bucket.is_named(&self.target.bucket)
            && version.is_some() == self.head.param("versionId").is_some();
        if !is_own {
            let (bucket, key) = (bucket.name.clone(), key.clone());
            self.further_accesses.push(Access { operation, bucket, key, has_version: version.is_some() });
        }
    }
}

/// Makes the access decisions for one request. A request with many keys uses one `Authorizer` for all of them, so that
/// they share the cache of folder ACLs and one limit on the work of matching the policies' wildcards.
pub struct Authorizer<'a> {
    request: &'a ParsedRequest,
    caller: &'a Caller,
    derived: Option<&'a DerivedObject>,
    condition_override: Option<&'a ConditionOverride>,
    needs_listed_prefix: bool,
    matcher: Matcher,
    explaining_matcher: Matcher,
    folders: FolderAcls,
}

impl<'a> Authorizer<'a> {
    pub fn new(
        request: &'a ParsedRequest,
        caller: &'a Caller,
        condition_override: Option<&'a ConditionOverride>,
    ) -> Self {
        let (matcher, explaining_matcher, folders) = Default::default();
        Self {
            request,
            caller,
            derived: None,
            condition_override,
            needs_listed_prefix: false,
            matcher,
            explaining_matcher,
            folders,
        }
    }

    pub fn for_derived(self, derived: &'a DerivedObject) -> Self {
        Self { derived: Some(derived), ..self }
    }

    /// See [`RequestContext::needs_listed_prefix`].
    pub fn needing_listed_prefix(self) -> Self {
        Self { needs_listed_prefix: true, ..self }
    }

    /// Fails if matching the policies has exceeded the work limit. All later decisions then fail too.
    pub fn check_limit(&self) -> Result<()> {
        self.matcher.check_limit("the access policies")
    }

    fn decide(&self, request: &AccessRequest<'_>) -> Result<()> {
        let decision = access::authorize(request);
        self.check_limit().and(decision)
    }

    /// Authorizes an operation on the account, such as listing or creating buckets.
    pub fn authorize_account_operation(&self, operation: Operation) -> Result<()> {
        let values = RequestValues {
            request: self.request,
            caller: self.caller,
            bucket: None,
            object: None,
            version: None,
            derived: None,
            condition_override: self.condition_override,
        };
        let (target, options) = (&self.request.target, &self.request.app.options);
        let owner = self.caller.account().map(|account| self.owner(account.identity.owner)).unwrap_or_default();
        let decide = |region: &str| {
            let context = RequestContext {
                operation,
                bucket: &target.bucket,
                other_bucket_name: None,
                key: "",
                region,
                is_region_known: target.region.is_some() || options.is_region_stated || options.strict,
                denied_regions: [target.region.as_deref().unwrap_or(&options.region); 2],
                owner,
                needs_listed_prefix: false,
                condition_keys: &values,
                matcher: &self.matcher,
                explaining_matcher: &self.explaining_matcher,
            };
            let caller = self.caller;
            self.decide(&AccessRequest { caller, context, bucket: None, object_acl: None, blocks_public_access: false })
        };
        match &target.region {
            Some(region) => decide(region),
            None if options.is_region_stated || options.strict => decide(&options.region),
            None => self.in_any_region(&options.region, None, decide),
        }
    }

    /// Authorizes `operation` on a bucket or an object. For an operation that depends on the object's ACL, `object` is
    /// the object that is stored under the key.
    pub async fn on(&self, operation: Operation, resource: &Resource, object: Option<&Object>) -> Result<()> {
        let Resource { bucket, key, version } = resource;
        if self.caller.is_unrestricted_in(bucket) {
            return Ok(());
        }
        let looked_up = if object.is_none() { self.object_for_tags(operation, resource).await? } else { None };
        let values = RequestValues {
            request: self.request,
            caller: self.caller,
            bucket: Some(bucket),
            object: object.or(looked_up.as_ref().map(|stored| &stored.object)),
            version: version.as_deref(),
            derived: self.derived,
            condition_override: self.condition_override,
        };
        self.check_payer(bucket)?;
        let own_acl = object.and_then(|object| object.attributes.acl.as_ref());
        let other_acl = match (operation.requirement(), bucket.vendor.object_acl_guards_writes()) {
            (Requirement::ObjectGrant(_), false) if own_acl.is_none() => self.folder_acl(bucket, key).await?,
            (Requirement::BucketGrant(Permission::Write), true) => self.request.app.engine.acl_of(bucket, key).await?,
            (Requirement::BucketGrant(Permission::Write), false) => self.with_folder_grants(bucket, key).await?,
            (Requirement::BucketGrant(Permission::Read), false) if operation.is_listing() => {
                // A listing has no key of its own, so the folder ACL is looked up for a made-up key, `<prefix>*`. Every
                // listed key is inside the folders above that key.
                let listed = format!("{}*", self.request.head.param("prefix").unwrap_or_default());
                self.with_folder_grants(bucket, &listed).await?
            }
            _ => None,
        };
        let object_acl = own_acl.or(other_acl.as_ref());
        let known_region = self.region_of(bucket);
        let blocks_public_access = self.request.app.engine.blocks_public_access(bucket);
        let decide = |region: &str| {
            let context = RequestContext {
                operation,
                bucket: &bucket.name,
                other_bucket_name: bucket.other_name.as_deref(),
                key,
                region,
                is_region_known: known_region.is_some(),
                denied_regions: [&bucket.region, self.request.target.region.as_deref().unwrap_or(&bucket.region)],
                owner: self.owner(bucket.owner),
                needs_listed_prefix: self.needs_listed_prefix,
                condition_keys: &values,
                matcher: &self.matcher,
                explaining_matcher: &self.explaining_matcher,
            };
            let caller = self.caller;
            self.decide(&AccessRequest { caller, context, bucket: Some(bucket), object_acl, blocks_public_access })
        };
        match &known_region {
            Some(region) => decide(region),
            None => self.in_any_region(&bucket.region, bucket.settings.policy.as_ref(), decide),
        }
    }

    /// Looks up the object if a policy's condition may test its tags. An upload or a delete is decided without them.
    async fn object_for_tags(&self, operation: Operation, resource: &Resource) -> Result<Option<Arc<StoredObject>>> {
        let Resource { bucket, key, version } = resource;
        let mut policies = self.caller.policies().chain(&bucket.settings.policy);
        let is_tested = !key.is_empty()
            && operation.requirement() == Requirement::Ownership
            && policies.any(|policy| policy.uses_condition_key(ConditionKey::ExistingObjectTag));
        if !is_tested {
            return Ok(None);
        }
        let version = version.as_ref().map(|text| self.request.dialect.identifiers.parse_version(text)).transpose()?;
        self.request.app.engine.find(bucket, key, version).await
    }

    /// Decides a request whose region is not stated anywhere. The request is allowed if it would be allowed on the host
    /// of the default region, or on the host of a region that one of its policies names. This grants no extra access,
    /// because the caller could send the request to that host.
    fn in_any_region(
        &self,
        default: &str,
        bucket_policy: Option<&Policy>,
        decide: impl Fn(&str) -> Result<()>,
    ) -> Result<()> {
        decide(default).or_else(|refusal| {
            let statements = self.caller.policies().chain(bucket_policy).flat_map(|policy| &policy.statements);
            let resources = statements.filter(|statement| statement.allows).flat_map(|statement| &statement.resources);
            let mut regions: BTreeSet<_> = resources.map(|resource| resource.region.as_str()).collect();
            regions.retain(|region| !["", "*", default].contains(region));
            if regions.into_iter().take(MAX_TRIED_REGIONS).any(|region| decide(region).is_ok()) {
                Ok(())
            } else {
                Err(refusal)
            }
        })
    }

    /// Checks that a caller from another account has agreed to pay, if the bucket has Requester Pays enabled.
    fn check_payer(&self, bucket: &Bucket) -> Result<()> {
        if !bucket.charges_requester() {
            return Ok(());
        }
        let name = &self.request.dialect.profile.names.request_payer;
        let agrees =
            self.request.head.header_or_param(name).is_some_and(|payer| payer.eq_ignore_ascii_case("requester"));
        match self.caller.account() {
            Some(account) if agrees || account.identity.owner == bucket.owner => Ok(()),
            _ => {
                let reason =
                    format!("the bucket has Requester Pays enabled; sign the request and send {name}: requester");
                Err(Code::AccessDenied
                    .because(reason)
                    .with_message("Access denied for requester pay bucket")
                    .in_case(Case::PayerMissing))
            }
        }
    }

    /// Returns the nearest folder's ACL with the bucket's grants added. A folder can allow writes and listings that its
    /// bucket does not allow.
    async fn with_folder_grants(&self, bucket: &Bucket, key: &str) -> Result<Option<Acl>> {
        let with_bucket = |folder: Acl| Acl { grants: [&folder.grants[..], &bucket.acl.grants].concat(), ..folder };
        Ok(self.folder_acl(bucket, key).await?.map(with_bucket))
    }

    /// Returns the bucket's region, if it is known. The source of a copy may be in a different region from the
    /// request's host. The copy source header then names its own host, and that host's region is used.
    fn region_of(&self, bucket: &Bucket) -> Option<String> {
        let source = (!bucket.is_named(&self.request.target.bucket)).then(|| self.request.copy_source()).flatten();
        match source.filter(|source| bucket.is_named(&source.bucket)).and_then(|source| source.region) {
            Some(region) => self.request.known_region_at(bucket, Some(&region)).map(str::to_owned),
            None => self.request.known_region(bucket).map(str::to_owned),
        }
    }

    fn owner(&self, uin: u64) -> Owner<'_> {
        let accounts = &self.request.app.accounts;
        let root = accounts.all().find(|account| account.identity == Identity::root(uin));
        Owner { uin, appid: root.map_or(0, |root| root.appid), accounts: Some(accounts) }
    }

    async fn folder_acl(&self, bucket: &Bucket, key: &str) -> Result<Option<Acl>> {
        self.folders.nearest(&self.request.app.engine, bucket, key).await
    }
}
