//! Parses a request as far as its request line and headers allow, without reading the body.

use std::sync::Arc;

use super::accesses::FurtherAccesses;
use super::operation::{classify, refine};
use crate::api::App;
use crate::dialect::address::{self, Address};
use crate::dialect::{
    CopySource, Dialect, FailedRequest, Head, Peer, ResourceKind, Restriction, RestrictionInput, StsRequest, Target,
};
use crate::model::bucket_name::has_long_appid;
use crate::model::text::{OneLine, ShortText, parse_form};
use crate::model::{Bucket, Code, Error, Operation, Result, Tag, Time, Vendor};

/// A request whose dialect, target and operation have been identified. The caller is not yet authenticated.
#[derive(Clone)]
pub struct ParsedRequest {
    pub app: Arc<App>,
    pub head: Head,
    pub dialect: &'static Dialect,
    pub target: Target,
    pub bucket: Option<Arc<Bucket>>,
    pub operation: Result<Operation>,
    pub request_id: ShortText,
    /// The time of the request, from `Clock::signature_now`. This is the real time, unless a test has moved the clock
    /// for signatures too.
    pub time: Time,
    /// Whether the request is for the storage API. This is false if the request was meant for another host, and only
    /// used this server as its proxy.
    pub is_for_storage: bool,
    /// Whether `--auto-bucket` has created the bucket for this request.
    pub has_created_bucket: bool,
    pub further_accesses: FurtherAccesses,
}

impl ParsedRequest {
    /// Returns the bucket's full name, even if the request used the bucket's second name (`Bucket::other_name`).
    pub fn bucket_name(&self) -> &str {
        self.bucket.as_ref().map_or(&self.target.bucket, |bucket| &bucket.name)
    }

    pub fn new(app: Arc<App>, mut head: Head) -> Self {
        let Address { dialect, target, bucket, validity } =
            address::resolve(&head, &app.options.server_hosts, &app.engine.buckets());
        dialect.signatures.copy_query_to_headers(&mut head);
        let operation = head
            .check_size()
            .and(head.check_transfer_encoding())
            .and(validity)
            .and_then(|()| classify(&head, &target, dialect.profile));
        let operation = operation.map(|operation| refine(operation, &head, dialect, bucket.as_deref()));
        let time = app.engine.clock.signature_now();
        let request_id = app.request_id(dialect, time);
        Self {
            app,
            head,
            dialect,
            target,
            bucket,
            operation,
            request_id,
            time,
            is_for_storage: true,
            has_created_bucket: false,
            further_accesses: FurtherAccesses::default(),
        }
    }

    /// Stands in for a request that hyper could not parse, so that it gets an error document and a journal entry.
    pub fn unparsed(app: Arc<App>, peer: Peer, error: Error) -> Self {
        Self { operation: Err(error), ..Self::new(app, Head::new(http::Request::new(()).into_parts().0, peer)) }
    }

    /// Describes a request that the proxy could not forward. The target is dropped, because another host's path is not
    /// a bucket or a key, and may contain that host's secrets.
    #[must_use]
    pub fn into_proxy_failure(self, error: Error) -> Self {
        Self { operation: Err(error), target: Target::default(), bucket: None, is_for_storage: false, ..self }
    }

    /// Returns a copy of the request with the dialect, the action and the response format of the STS call in its body.
    #[must_use]
    pub fn with_sts_body(&self, dialect: &'static Dialect, operation: Operation, call: &StsRequest<'_>) -> Self {
        let mut request = Self { operation: Ok(operation), ..self.in_dialect(dialect) };
        // The `Format` parameter is copied to the query, because the reply's format is read from there, and a
        // form-encoded call may state it in the body.
        request.head.query.extend(call.param("Format").map(|format| ("Format".into(), format.into())));
        request
    }

    /// Returns a copy of the request in `dialect`, for a request whose dialect is known only from its body. The copy
    /// gets a new request id in that dialect's format.
    pub(super) fn in_dialect(&self, dialect: &'static Dialect) -> Self {
        Self { dialect, request_id: self.app.request_id(dialect, self.time), ..self.clone() }
    }

    pub fn is_sts(&self) -> bool {
        self.operation.as_ref().is_ok_and(|operation| operation.is_sts())
    }

    /// Returns the error's code as it appears in the response.
    pub fn error_code(&self, error: &Error) -> &'static str {
        if self.is_sts() {
            self.dialect.sts.error_code(error.code)
        } else {
            self.dialect.errors.wire_error_for(error, &self.as_failed()).code
        }
    }

    pub fn as_failed(&self) -> FailedRequest<'_> {
        FailedRequest {
            head: &self.head,
            target: &self.target,
            operation: self.operation.as_ref().ok().copied(),
            is_signed: self.dialect.signatures.is_signed(&self.head),
            request_id: &self.request_id,
            time: self.time,
        }
    }

    pub fn no_such_bucket(&self) -> Error {
        let name = &self.target.bucket;
        let short = |name: &str| {
            name.rsplit_once('-').filter(|_| has_long_appid(name)).map_or(name, |(short, _)| short).to_ascii_lowercase()
        };
        let advice = match self.app.engine.buckets().keys().find(|other| short(other) == short(name)) {
            Some(similar) if self.dialect.profile.bucket_scheme.is_empty() => {
                format!("there is {similar:?}, and a COS bucket's name ends in its APPID (--appid)")
            }
            similar => {
                let similar = similar.map(|similar| format!("there is {similar:?}; ")).unwrap_or_default();
                format!(
                    "{similar}create it, or start localcos with --bucket {}{}",
                    self.dialect.profile.bucket_scheme,
                    OneLine(name)
                )
            }
        };
        Code::NoSuchBucket.because(format!("there is no bucket {name:?}; {advice}"))
    }

    /// Returns the bucket's region, if the bucket or this request's host states one.
    pub fn known_region<'a>(&'a self, bucket: &'a Bucket) -> Option<&'a str> {
        // The region in one vendor's host name does not apply to a bucket of the other vendor.
        let is_same_vendor = self.target.vendor.unwrap_or_default().is_same_cloud(bucket.vendor);
        self.known_region_at(bucket, self.target.region.as_deref().filter(|_| is_same_vendor))
    }

    /// Returns the bucket's region for a request whose host names `host_region`. A bucket that was created without an
    /// explicit region uses the host's region, except under `--strict`.
    pub fn known_region_at<'a>(&self, bucket: &'a Bucket, host_region: Option<&'a str>) -> Option<&'a str> {
        let follows_host = bucket.follows_host() && !self.app.options.strict;
        if follows_host { host_region } else { Some(&bucket.region) }
    }

    /// Returns the bucket's region as it is reported to the caller.
    pub fn region_of<'a>(&'a self, bucket: &'a Bucket) -> &'a str {
        self.reported_region(bucket, None)
    }

    /// `asked` is the region that a bucket without a stated region reports, if the request's host names no region.
    fn reported_region<'a>(&'a self, bucket: &'a Bucket, asked: Option<&'a str>) -> &'a str {
        if !self.dialect.profile.bucket_vendor.is_same_cloud(bucket.vendor) {
            return self.dialect.addressing.stand_in_region(&bucket.region);
        }
        self.known_region(bucket).or(asked).unwrap_or(&bucket.region)
    }

    /// Returns the bucket with the region that is reported to the caller, for use in a document that describes the
    /// bucket. When COS's SDKs list buckets, they state their region in a parameter instead of the host.
    pub fn with_reported_region(&self, bucket: &Arc<Bucket>) -> Arc<Bucket> {
        let asked = self.head.param("region").filter(|_| bucket.vendor != Vendor::Oss);
        match self.reported_region(bucket, asked) {
            region if region == bucket.region => bucket.clone(),
            region => Arc::new(Bucket { region: region.to_owned(), ..Bucket::clone(bucket) }),
        }
    }

    /// Returns the region for a bucket that this request creates.
    pub fn region_for_new_bucket(&self) -> &str {
        self.target
            .region
            .as_deref()
            .unwrap_or_else(|| self.dialect.addressing.default_region(&self.app.options.region))
    }

    /// Returns the restrictions (cloud rules that only `--strict` enforces) that the request line and headers break.
    pub fn restrictions(&self, operation: Operation) -> Vec<Restriction> {
        let (head, target, bucket) = (&self.head, &self.target, self.bucket.as_deref());
        let (buckets, region) = (&self.app.engine.buckets(), self.region_for_new_bucket());
        let input =
            RestrictionInput { head, target, operation, bucket, buckets, region, is_strict: self.app.options.strict };
        let mut found = self.dialect.restrictions.on_request(&input);
        found.extend(input.idle_guard(self.dialect.writes));
        found
    }

    pub fn copy_source(&self) -> Option<CopySource> {
        let ParsedRequest { head, dialect, .. } = self;
        dialect.addressing.parse_copy_source(head.header(&dialect.profile.names.copy_source)?).ok()
    }

    /// Parses and checks the tags in the tagging header.
    pub fn tags(&self) -> Result<Vec<Tag>> {
        let pairs = parse_form(self.head.header(&self.dialect.profile.names.tagging).unwrap_or_default())
            .ok_or_else(|| Code::InvalidTag.because("the tagging header is not UTF-8 once decoded"))?;
        let tags: Vec<_> = pairs.into_iter().map(|(key, value)| Tag { key, value }).collect();
        let kind = if self.target.key.is_empty() { ResourceKind::Bucket } else { ResourceKind::Object };
        self.dialect.settings.check_tags(&tags, kind)?;
        Ok(tags)
    }
}
