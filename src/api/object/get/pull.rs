//! Downloads a missing object from a bucket's origin (another HTTP server) and stores it. Such a download is called a
//! pull. COS's origin-pull rules and OSS's mirror rules both use this file.

use std::sync::Arc;

use axum::body::Body;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use futures_util::{StreamExt, TryStreamExt};
use http::{HeaderMap, HeaderName, Request, StatusCode, Uri, header};

use crate::api::App;
use crate::api::request::new_object::{metadata, stored_headers};
use crate::api::request::{Context, RequestBody, is_processing_parameter};
use crate::dialect::{Head, Profile, Reply};
use crate::engine::{NewObject, Overwrite, UploadBody};
use crate::model::event::Trigger;
use crate::model::headers::undecoded_transfer_encoding;
use crate::model::settings::Flag;
use crate::model::settings::origin::{HeaderList, HeaderRules};
use crate::model::text::{OneLine, decode};
use crate::model::{Attributes, Bucket, Code, Error, Result};

const MAX_REDIRECTS: usize = 5;
/// A header or a query parameter whose name contains one of these words is treated as a credential.
const CREDENTIAL_WORDS: [&str; 7] =
    ["authorization", "signature", "credential", "accesskeyid", "access-key-id", "security-token", "customer-key"];
/// The client's headers that are never forwarded to the origin. A pull fetches the whole object, without any encoding,
/// on a connection of its own.
#[rustfmt::skip]
const NEVER_FORWARDED_HEADERS: [&str; 10] = [
    "host", "range", "accept-encoding", "connection", "keep-alive", "content-length", "transfer-encoding", "expect", "te", "upgrade",
];

/// The options of a pull, in a form that both vendors' rules share.
#[derive(Clone, Default)]
pub struct PullOptions {
    /// The rules for which of the client's headers are forwarded, and which headers are added.
    pub headers: HeaderRules,
    /// Whether the server follows the origin's redirects. If not, the client receives the redirect.
    pub follows_redirects: bool,
    /// Whether the client receives the origin's error status instead of 424. A 404 always becomes `NoSuchKey`.
    pub forwards_errors: bool,
    /// Whether the downloaded bytes are verified against the origin's `Content-MD5`.
    pub checks_md5: bool,
    /// The statuses, in addition to 5xx, that make the pull try the next URL.
    pub standby_codes: Vec<u16>,
}

/// One download from an origin. A `Pull` counts towards its key's limit of concurrent pulls until it is dropped.
pub struct Pull {
    app: Arc<App>,
    profile: &'static Profile,
    bucket: Arc<Bucket>,
    key: String,
    options: PullOptions,
    /// The URLs to try, in order.
    urls: Vec<Uri>,
    /// The headers to send to the origin.
    headers: HeaderMap,
    trigger: Trigger,
}

impl Pull {
    /// Registers a pull of `key`, but sends nothing yet. Returns `None` if `limit` pulls of the key are already
    /// running.
    pub fn start(cx: &Context, key: &str, options: PullOptions, urls: Vec<Uri>, limit: usize) -> Result<Option<Self>> {
        let (bucket, key) = (cx.bucket()?.clone(), key.to_owned());
        let headers = origin_headers(cx.head(), &options.headers);
        let mut pulls = cx.app().pulls.lock();
        let count = pulls.entry((bucket.id, key.clone())).or_default();
        Ok((*count < limit).then(|| {
            *count += 1;
            Self {
                app: cx.app().clone(),
                profile: cx.profile,
                bucket,
                key,
                headers,
                options,
                urls,
                trigger: cx.trigger(),
            }
        }))
    }

    /// Runs a pull that no client waits for, and logs a failure.
    ///
    /// The number of background pulls is limited, because a client does not wait for them and could start any number. A
    /// pull over the limit is dropped, and a later read of the key starts it again.
    pub async fn run_in_background(self) {
        let pulled = match self.app.background_pulls.try_acquire() {
            Ok(_permit) => self.run().await,
            Err(_) => Err(pull_error("too many background pulls are under way")),
        };
        if let Err(error) = pulled {
            let (bucket, key) = (&self.bucket.name, OneLine(&self.key));
            tracing::warn!("the background pull of {bucket}/{key} failed: {}", OneLine(&error.reason));
        }
    }

    /// Fetches and stores the object, and returns `None`. If the origin returns a redirect or an error status that the
    /// client must receive, stores nothing and returns that reply.
    pub async fn run(&self) -> Result<Option<Reply>> {
        self.app.engine.jobs.run(self.fetch_and_store()).await
    }

    async fn fetch_and_store(&self) -> Result<Option<Reply>> {
        let (parts, body) = self.fetch_from_any().await?.into_parts();
        match parts.status {
            StatusCode::OK => {}
            StatusCode::NOT_FOUND => {
                return Err(Code::NoSuchKey.because("neither the bucket nor its origin has this key"));
            }
            status
                if status.is_redirection()
                    && let Some(location) = parts.headers.get(header::LOCATION) =>
            {
                return Ok(Some(Reply::new(status).with(header::LOCATION, location.clone())));
            }
            status if status.as_u16() >= 400 && self.options.forwards_errors => {
                return Ok(Some(Reply::new(status)));
            }
            status => return Err(pull_error(format!("the origin responded with {status}"))),
        }
        if let Some(codings) = undecoded_transfer_encoding(&parts.headers) {
            return Err(pull_error(format!(
                "the origin sent Transfer-Encoding {codings:?}, and only \"chunked\" is supported"
            )));
        }
        let headers_size = Head::size_of(&parts.headers);
        if headers_size > Head::MAX_SIZE {
            return Err(pull_error(format!(
                "the origin's headers have {headers_size} bytes, which exceeds the limit for an upload"
            )));
        }
        let attributes = Attributes {
            headers: stored_headers(&parts.headers),
            metadata: metadata(&parts.headers, self.profile.names.metadata_prefix),
            ..self.bucket.default_attributes()
        };
        let new = NewObject {
            key: self.key.clone(),
            attributes,
            overwrite: Overwrite::Never,
            trigger: self.trigger.clone(),
            ..NewObject::default()
        };
        let chunks = RequestBody::new(Body::new(body), &HeaderMap::new())
            .map_err(|error| pull_error(format!("cannot read the origin's response: {error}")))
            .boxed();
        let origin_md5 = parts.headers.get("content-md5").filter(|_| self.options.checks_md5);
        let expected_md5 = origin_md5.and_then(|md5| STANDARD.decode(md5).ok()?.try_into().ok());
        let incoming =
            UploadBody { expected_md5, max_size: self.profile.limits.max_put_size, ..UploadBody::trusted(chunks) };
        match self.app.engine.put(&self.bucket, new, incoming).await {
            // `FileAlreadyExists` means that another pull or a client stored the key first. That object is kept.
            Ok(_) | Err(Error { code: Code::FileAlreadyExists, .. }) => Ok(None),
            Err(Error { code: Code::BadDigest, .. }) => {
                Err(pull_error("the origin's response body does not match its Content-MD5"))
            }
            Err(error) => Err(error),
        }
    }

    /// Tries each URL in order, and returns the first response whose status is neither 5xx nor one of `standby_codes`.
    /// If there is no such response, returns the last URL's response or error.
    async fn fetch_from_any(&self) -> Result<http::Response<hyper::body::Incoming>> {
        let needs_standby =
            |status: StatusCode| status.is_server_error() || self.options.standby_codes.contains(&status.as_u16());
        let mut outcome = Err(pull_error("the rule does not name an origin"));
        for url in &self.urls {
            outcome = self.fetch(url.clone()).await;
            if outcome.as_ref().is_ok_and(|response| !needs_standby(response.status())) {
                break;
            }
        }
        outcome
    }

    /// Sends a GET to `url`, and follows redirects if the options allow that.
    async fn fetch(&self, mut url: Uri) -> Result<http::Response<hyper::body::Incoming>> {
        for _ in 0..=MAX_REDIRECTS {
            let mut request = Request::new(Body::empty());
            (*request.uri_mut(), *request.headers_mut()) = (url.clone(), self.headers.clone());
            let response = self.app.outbound.send(request).await?;
            let follows = response.status().is_redirection() && self.options.follows_redirects;
            let Some(location) = response.headers().get(header::LOCATION).filter(|_| follows) else {
                return Ok(response);
            };
            let next = location.to_str().ok().and_then(|location| resolve_location(&url, location));
            url = next.ok_or_else(|| pull_error("the origin redirected to an address that is not valid"))?;
        }
        Err(pull_error(format!("the origin redirected more than {MAX_REDIRECTS} times")))
    }
}

impl Drop for Pull {
    fn drop(&mut self) {
        let mut pulls = self.app.pulls.lock();
        let id = (self.bucket.id, std::mem::take(&mut self.key));
        if let Some(count @ 2..) = pulls.remove(&id) {
            pulls.insert(id, count - 1);
        }
    }
}

/// Returns the error for a failed pull, which the client receives as 424 Failed Dependency.
pub fn pull_error(reason: impl Into<String>) -> Error {
    Code::FailedDependency.because(reason.into())
}

/// Returns the query to forward to the origin, with its leading `?`, or an empty string if nothing is left to forward.
/// The caller's credentials and image rules are removed, because they are meant only for this server.
pub fn forwarded_query(head: &Head) -> String {
    let is_excluded = |name| is_credential(name) || is_processing_parameter(&decode(name).unwrap_or_default());
    let pairs = head.uri.query().unwrap_or_default().split('&');
    let kept: Vec<_> =
        pairs.filter(|pair| !pair.is_empty() && !is_excluded(pair.split('=').next().unwrap_or(pair))).collect();
    if kept.is_empty() { String::new() } else { format!("?{}", kept.join("&")) }
}

/// Returns whether `key` has a `.` or `..` segment. Such a key is never pulled, because the origin would resolve the
/// segments and could serve a path outside the rule's prefix.
pub fn has_dot_segments(key: &str) -> bool {
    key.split('/').any(|segment| segment == "." || segment == "..")
}

/// Returns whether a header or a query parameter may carry a credential, which must not reach the origin. The
/// parameters of COS's signatures are `q-*` and `sign`.
fn is_credential(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    name.starts_with("q-") || name == "sign" || CREDENTIAL_WORDS.iter().any(|word| name.contains(word))
}

/// Builds the headers to send to the origin: the client's headers that `rules` forwards, and the headers that it adds.
///
/// The client's credentials, preconditions and connection headers are never forwarded. `Via` is always forwarded, so
/// that a loop can be detected.
fn origin_headers(head: &Head, rules: &HeaderRules) -> HeaderMap {
    let is_listed = |list: &Option<HeaderList>, name: &HeaderName| {
        list.iter().flat_map(|list| &list.headers).any(|header| *name == *header.key)
    };
    let is_excluded =
        |name: &str| name.starts_with("if-") || name.starts_with("proxy-") || NEVER_FORWARDED_HEADERS.contains(&name);
    let mut headers = HeaderMap::new();
    for (name, value) in &*head.headers {
        let is_wanted =
            (Flag::is_on(rules.follow_all) || is_listed(&rules.follow, name)) && !is_listed(&rules.forbid, name);
        if name == header::VIA || (is_wanted && !is_excluded(name.as_str()) && !is_credential(name.as_str())) {
            headers.append(name, value.clone());
        }
    }
    for added in rules.add.iter().flat_map(|list| &list.headers) {
        if let (Ok(name), Some(Ok(value))) = (added.key.parse::<HeaderName>(), added.value.as_deref().map(str::parse)) {
            headers.insert(name, value);
        }
    }
    headers
}

/// Resolves a redirect's `Location`, which may be relative, against the URL that returned it.
fn resolve_location(base: &Uri, location: &str) -> Option<Uri> {
    let (scheme, authority) = (base.scheme_str()?, base.authority()?);
    let absolute = match location {
        _ if location.split(['/', '?']).next()?.ends_with(':') => location.to_owned(),
        _ if location.starts_with("//") => format!("{scheme}:{location}"),
        _ if location.starts_with('/') => format!("{scheme}://{authority}{location}"),
        _ => format!("{scheme}://{authority}{}/{location}", base.path().rsplit_once('/')?.0),
    };
    absolute.parse().ok()
}
