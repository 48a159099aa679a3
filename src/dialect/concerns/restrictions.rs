//! Defines restrictions: rules that the cloud applies only to some buckets and accounts, or that users have reported
//! but we could not confirm. Under `--strict` a restriction is enforced. Otherwise the request is served, and the
//! restriction only produces a caution (a warning in the journal).

use std::borrow::Cow;

use http::{HeaderName, Method, header};

use crate::dialect::{AddressingStyle, Caution, Endpoint, Head, HeaderNames, Target, Writes};
use crate::engine::{self};
use crate::model::{Bucket, Code, Error, Operation, Policy, Result, Setting};

pub struct Restriction {
    /// The caution to record. It is `None` if the rule would not matter to this client in the cloud. For example, the
    /// cloud never receives a request that uses path style only because it is sent to `localhost`.
    pub caution: Option<Caution>,
    pub effect: Effect,
}

/// What a restriction does under `--strict`.
pub enum Effect {
    Refuse(Error),
    /// The object is sent as an attachment, with the named header to show that the download was forced.
    ForceDownload(&'static str),
    /// The response does not change.
    CautionOnly,
}

/// The facts about a request that restrictions depend on.
pub struct RestrictionInput<'a> {
    pub head: &'a Head,
    pub target: &'a Target,
    pub operation: Operation,
    pub bucket: Option<&'a Bucket>,
    pub buckets: &'a engine::Buckets,
    /// The region in which this request would create a bucket.
    pub region: &'a str,
    pub is_strict: bool,
}

pub trait Restrictions: Sync {
    /// Returns the restrictions on a request. Called before the handler runs.
    fn on_request(&self, request: &RestrictionInput<'_>) -> Vec<Restriction>;

    /// Returns the restriction on a download. Called after a GET or HEAD has found its object.
    fn on_download(&self, head: &Head, target: &Target) -> Option<Restriction>;

    /// Returns the restriction on making a bucket or an object public with `operation`.
    fn on_public_acl(&self, _bucket: &Bucket, _operation: Operation) -> Option<Restriction> {
        None
    }

    /// Returns the restriction on a bucket setting. `bucket` already holds the new document for `setting`.
    fn on_setting(&self, setting: Setting, bucket: &Bucket, buckets: &engine::Buckets) -> Option<Restriction>;
}

impl Restriction {
    pub fn new(kind: &'static str, reason: impl Into<Cow<'static, str>>, effect: Effect) -> Self {
        Self { caution: Some(Caution { kind, reason: reason.into() }), effect }
    }

    pub fn refusal(kind: &'static str, error: Error) -> Self {
        Self::new(kind, error.reason.clone(), Effect::Refuse(error))
    }

    /// Returns a restriction that only produces a caution, if part of `policy` can never match a request in localcos.
    pub fn on_policy(policy: &Policy) -> Option<Self> {
        let notes = policy
            .statements
            .iter()
            .filter(|statement| statement.has_unmatchable_part)
            .map(|statement| statement.label.as_str());
        let notes = notes.collect::<Vec<_>>().join("; ");
        (!notes.is_empty()).then(|| {
            Self::new("inert policy", format!("part of the policy matches nothing here: {notes}"), Effect::CautionOnly)
        })
    }

    /// Returns the restriction's error, if its effect is a refusal. `--strict` uses this to fail the request.
    pub fn enforce(self) -> Result<()> {
        if let Effect::Refuse(error) = self.effect { Err(error) } else { Ok(()) }
    }

    /// Returns the restriction on a download from a bucket's default domain, as opposed to a custom or CDN domain.
    /// There, both COS and OSS send objects as attachments and refuse `.apk` and `.ipa` files, so that nobody can host
    /// pages or apps on the vendor's domains.
    pub fn on_default_domain(head: &Head, target: &Target, marker: &'static str) -> Option<Self> {
        // The tests of both vendors' Terraform providers read the stored `Content-Disposition` with such a HEAD.
        let is_signed_head = head.method == Method::HEAD && head.headers.contains_key(header::AUTHORIZATION);
        if target.style == AddressingStyle::Domain || target.endpoint == Endpoint::Cdn || is_signed_head {
            return None;
        }
        let is_app = target.key.as_bytes().last_chunk::<4>().is_some_and(|extension| {
            extension.eq_ignore_ascii_case(b".apk") || extension.eq_ignore_ascii_case(b".ipa")
        });
        Some(if is_app && head.method == Method::GET {
            let reason = "a new bucket refuses .apk and .ipa downloads, except through a custom domain";
            Self::refusal("app download", Code::DownloadForbidden.because(reason))
        } else {
            let reason = "on its default domain a new bucket sends Content-Disposition: attachment, so a browser saves \
                          the object instead of showing it; a custom domain does not";
            let restriction = Self::new("forced download", reason, Effect::ForceDownload(marker));
            Self { caution: restriction.caution.filter(|_| may_be_opened_as_page(head)), ..restriction }
        })
    }
}

/// Returns whether a browser may open the request's URL as a page. Only then does a forced download make a difference.
/// A request that is signed in a header comes from a program, and images, media and `fetch` ignore the header.
fn may_be_opened_as_page(head: &Head) -> bool {
    let is_page = |destination| matches!(destination, "document" | "iframe" | "frame" | "embed" | "object");
    let is_link = || {
        if head.is_from_browser() { head.is_navigation() } else { !head.headers.contains_key(header::AUTHORIZATION) }
    };
    head.method == Method::GET && head.header("sec-fetch-dest").map_or_else(is_link, is_page)
}

impl RestrictionInput<'_> {
    /// Returns a refusal if the request names its bucket in the path.
    pub fn path_style(&self, error: impl FnOnce() -> Error) -> Option<Restriction> {
        let is_path_style = self.target.style == AddressingStyle::Path && !self.target.bucket.is_empty();
        // On a local address the restriction has no caution, so it matters only when it is enforced.
        let matters = self.is_strict || self.target.vendor.is_some();
        let restriction = (is_path_style && matters).then(|| Restriction::refusal("path style", error()))?;
        Some(Restriction { caution: restriction.caution.filter(|_| self.target.vendor.is_some()), ..restriction })
    }

    /// Returns a refusal if the region in the request's host is not the bucket's region. The other vendor's bucket is
    /// reachable in any region, because it is in none of this vendor's.
    pub fn other_region(&self, error: impl FnOnce(&Bucket, String) -> Error) -> Option<Restriction> {
        let (bucket, region) = self.bucket.zip(self.target.region.as_ref())?;
        (bucket.region != *region && self.target.vendor?.is_same_cloud(bucket.vendor)).then(|| {
            let own = &bucket.region;
            let reason = if bucket.follows_host() {
                format!("the bucket has no stated region, so under --strict it is in the region {own}, not {region}; to state it, start with --region {region}")
            } else {
                format!("the bucket is in the region {own}, not {region}; if the bucket is declared in the settings, start with --region {region}")
            };
            let restriction = Restriction::refusal("other region", error(bucket, reason));
            // If nobody has stated the bucket's region, nothing suggests that the client's region is wrong.
            Restriction { caution: restriction.caution.filter(|_| !bucket.follows_host()), ..restriction }
        })
    }

    /// Returns a caution if the request relies on `forbid-overwrite` in a bucket in which that header has no effect.
    pub fn idle_guard(&self, writes: &dyn Writes) -> Option<Restriction> {
        let is_idle =
            self.bucket?.versioning.is_some() && !self.head.method.is_safe() && writes.forbids_overwrite(self.head);
        let reason = "forbid-overwrite has no effect in a bucket whose versioning is enabled or suspended";
        is_idle.then(|| Restriction::new("idle guard", reason, Effect::CautionOnly))
    }

    /// Returns a refusal if a metadata name contains an underscore. The gateways of COS and OSS drop such a header, so
    /// the error is a signature mismatch if the signature covers the header.
    pub fn underscore(&self, names: &HeaderNames, is_signed: impl FnOnce(&str) -> bool) -> Option<Restriction> {
        let mut sent = self.head.headers.keys().map(HeaderName::as_str);
        let name = sent.find(|name| name.starts_with(names.metadata_prefix) && name.contains('_'))?;
        let is_header = self.operation != Operation::PostObject;
        let code = if is_header && is_signed(name) { Code::SignatureDoesNotMatch } else { Code::InvalidArgument };
        let reason = format!("the metadata name {name} holds an underscore, which the cloud does not accept");
        Some(Restriction::refusal("underscore in metadata", code.because(reason)))
    }
}
