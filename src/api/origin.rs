//! Origin-pull: what a GET does when the bucket cannot answer it.

use std::collections::HashMap;
use std::sync::Arc;

use axum::body::Body;
use futures_util::{StreamExt, TryStreamExt};
use http::{HeaderMap, HeaderName, Request, StatusCode, Uri, header};
use parking_lot::Mutex;

use super::attributes::{metadata, stored_headers};
use super::{App, Context, RequestBody, get_object};
use crate::dialect::{Head, Profile, Reply};
use crate::engine::{Incoming, NewObject, Overwrite};
use crate::model::bucket::{Bucket, BucketId};
use crate::model::object::Attributes;
use crate::model::settings::Flag;
use crate::model::settings::origin::{HeaderList, Host, Mode, Protocol, Rule};
use crate::model::text::{OneLine, encode_path};
use crate::model::{Code, Error, Result, random};

const MAX_REDIRECTS: usize = 5;
/// Also ends a loop through a relay that drops `Via`.
const MAX_PULLS_PER_KEY: usize = 32;

/// How many pulls of each key are under way.
#[derive(Default)]
pub struct Pulls(Mutex<HashMap<(BucketId, String), usize>>);

pub async fn get_or_pull(cx: &Context<'_>) -> Result<Reply> {
    match get_object::get(cx, cx.key()).await {
        Err(error) => Box::pin(recover(cx, error)).await,
        served => served,
    }
}

async fn recover(cx: &Context<'_>, error: Error) -> Result<Reply> {
    let (bucket, status) = (cx.bucket()?, cx.dialect.wire_error(error.code).status.as_u16());
    let rule = bucket.settings.origin.as_ref().and_then(|origin| origin.rule_for(cx.key(), status));
    let Some(rule) = rule.filter(|rule| rule.mode == Mode::Redirect || error.code == Code::NoSuchKey) else {
        return Err(error);
    };
    // The origin would resolve them, and so serve a path outside the rule's prefix.
    if cx.key().split('/').any(|segment| segment == "." || segment == "..") {
        return Err(error);
    }
    let urls = origin_urls(cx, rule)?;
    let first = urls.first().ok_or_else(|| failed("the rule has no origin"))?;
    let code = rule.parameter.http_redirect_code.and_then(|code| StatusCode::from_u16(code).ok());
    let redirect = Reply::new(code.unwrap_or(StatusCode::FOUND)).with(header::LOCATION, first.to_string());
    if rule.mode == Mode::Redirect {
        return Ok(redirect);
    }
    cx.dialect.check_key(cx.key())?;
    Code::FailedDependency.unless(
        !cx.app.outbound.is_loop(&cx.head.headers),
        "the origin leads back to this server, so the pull would loop",
    )?;
    if rule.mode == Mode::Mirror {
        let pull = Pull::start(cx, rule, urls, MAX_PULLS_PER_KEY)?.ok_or_else(|| {
            failed("too many pulls of this key are under way; the origin may loop back to this server")
        })?;
        return match pull.run().await? {
            Some(passed_on) => Ok(passed_on),
            None => get_object::get(cx, cx.key()).await,
        };
    }
    cx.app.outbound.check(first)?;
    if let Some(pull) = Pull::start(cx, rule, urls, 1)? {
        tokio::spawn(async move {
            if let Err(error) = pull.run().await {
                tracing::warn!(
                    "the background pull of {}/{} failed: {}",
                    pull.bucket.name,
                    OneLine(&pull.key),
                    OneLine(&error.reason)
                );
            }
        });
    }
    Ok(redirect)
}

fn failed(reason: impl Into<String>) -> Error {
    Code::FailedDependency.because(reason.into())
}

/// The address at an origin chosen by weight, then at its standbys.
fn origin_urls(cx: &Context<'_>, rule: &Rule) -> Result<Vec<Uri>> {
    let scheme = match rule.parameter.protocol {
        Some(Protocol::Http) => "http",
        Some(Protocol::Https) => "https",
        Some(Protocol::Follow) | None => cx.head.scheme(),
    };
    let weight = |host: &Host| u32::from(host.weight.unwrap_or(1).max(1));
    let mut lot = u32::from_be_bytes(random()?) % rule.source.hosts.iter().map(weight).sum::<u32>().max(1);
    let chosen = rule.source.hosts.iter().find(|host| lot.checked_sub(weight(host)).map(|rest| lot = rest).is_none());
    // The caller's credentials are for us, not for the origin.
    let pairs = cx
        .head
        .uri
        .query()
        .filter(|_| !Flag::is_off(rule.parameter.follow_query_string))
        .unwrap_or_default()
        .split('&');
    let kept: Vec<_> =
        pairs.filter(|pair| !pair.is_empty() && !is_credential(pair.split('=').next().unwrap_or(pair))).collect();
    let query = if kept.is_empty() { String::new() } else { format!("?{}", kept.join("&")) };
    let path = rule.path_for(cx.key());
    let url = |host| {
        format!("{scheme}://{host}/{}{query}", encode_path(&path))
            .parse()
            .map_err(|error| failed(format!("the origin's address is not valid: {error}")))
    };
    chosen.into_iter().flat_map(Host::names).map(url).collect()
}

fn is_credential(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    name.starts_with("q-")
        || name == "sign"
        || [
            "authorization",
            "signature",
            "credential",
            "accesskeyid",
            "access-key-id",
            "security-token",
            "customer-key",
        ]
        .iter()
        .any(|word| name.contains(word))
}

fn origin_headers(head: &Head, rule: &Rule) -> HeaderMap {
    let rules = rule.parameter.http_header.clone().unwrap_or_default();
    let lists = |list: &Option<HeaderList>, name: &HeaderName| {
        list.iter().flat_map(|list| &list.headers).any(|header| *name == *header.key)
    };
    // The whole object is fetched, as it is, on a connection of our own.
    let is_ours = |name: &str| {
        name.starts_with("if-")
            || name.starts_with("proxy-")
            || [
                "host",
                "range",
                "accept-encoding",
                "connection",
                "keep-alive",
                "content-length",
                "transfer-encoding",
                "expect",
                "te",
                "upgrade",
            ]
            .contains(&name)
    };
    let mut headers = HeaderMap::new();
    for (name, value) in &head.headers {
        let is_wanted = (Flag::is_on(rules.follow_all) || lists(&rules.follow, name)) && !lists(&rules.forbid, name);
        if name == header::VIA || (is_wanted && !is_ours(name.as_str()) && !is_credential(name.as_str())) {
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

struct Pull {
    app: Arc<App>,
    profile: &'static Profile,
    bucket: Arc<Bucket>,
    key: String,
    rule: Rule,
    urls: Vec<Uri>,
    headers: HeaderMap,
}

impl Pull {
    /// `None` if `limit` pulls of the key are under way already.
    fn start(cx: &Context<'_>, rule: &Rule, urls: Vec<Uri>, limit: usize) -> Result<Option<Self>> {
        let (bucket, key) = (cx.bucket()?.clone(), cx.key().to_owned());
        let mut pulls = cx.app.pulls.0.lock();
        let count = pulls.entry((bucket.id, key.clone())).or_default();
        Ok((*count < limit).then(|| {
            *count += 1;
            Self {
                app: cx.app.clone(),
                profile: cx.dialect.profile(),
                bucket,
                key,
                rule: rule.clone(),
                urls,
                headers: origin_headers(cx.head, rule),
            }
        }))
    }

    /// Stores the object, unless the origin's answer is to be passed on instead.
    async fn run(&self) -> Result<Option<Reply>> {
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
                return Ok(Some(Reply::new(status).with(header::LOCATION, location.as_bytes().to_vec())));
            }
            status if status.as_u16() >= 400 && Flag::is_on(self.rule.parameter.transparent_error_code) => {
                return Ok(Some(Reply::new(status)));
            }
            status => return Err(failed(format!("the origin answered {status}"))),
        }
        let attributes = Attributes {
            headers: stored_headers(&parts.headers),
            metadata: metadata(&parts.headers, self.profile.names.metadata_prefix),
            ..self.bucket.default_attributes()
        };
        let new = NewObject { key: self.key.clone(), attributes, overwrite: Overwrite::Never, ..NewObject::default() };
        let chunks = RequestBody::new(Body::new(body), &HeaderMap::new())
            .map_err(|error| failed(format!("reading from the origin: {error}")))
            .boxed();
        match self
            .app
            .engine
            .put(
                &self.bucket,
                new,
                Incoming { max_size: self.profile.limits.max_put_size, ..Incoming::trusted(chunks) },
            )
            .await
        {
            // Another pull or a client's write came first, and stands.
            Ok(_) | Err(Error { code: Code::FileAlreadyExists, .. }) => Ok(None),
            Err(error) => Err(error),
        }
    }

    async fn fetch_from_any(&self) -> Result<http::Response<hyper::body::Incoming>> {
        let calls_for_standby = |status: StatusCode| {
            status.is_server_error() || self.rule.standby_codes.iter().any(|list| list.codes.contains(&status.as_u16()))
        };
        let mut outcome = Err(failed("the rule has no origin"));
        for url in &self.urls {
            outcome = self.fetch(url.clone()).await;
            if outcome.as_ref().is_ok_and(|response| !calls_for_standby(response.status())) {
                break;
            }
        }
        outcome
    }

    async fn fetch(&self, mut url: Uri) -> Result<http::Response<hyper::body::Incoming>> {
        for _ in 0..=MAX_REDIRECTS {
            let mut request = Request::new(Body::empty());
            (*request.uri_mut(), *request.headers_mut()) = (url.clone(), self.headers.clone());
            let response = self.app.outbound.send(request).await?;
            let follows = response.status().is_redirection() && !Flag::is_off(self.rule.parameter.follow_redirection);
            let Some(location) = response.headers().get(header::LOCATION).filter(|_| follows) else {
                return Ok(response);
            };
            url = location
                .to_str()
                .ok()
                .and_then(|location| resolve(&url, location))
                .ok_or_else(|| failed("the origin redirected to an address that is not valid"))?;
        }
        Err(failed(format!("the origin redirected more than {MAX_REDIRECTS} times")))
    }
}

impl Drop for Pull {
    fn drop(&mut self) {
        let mut pulls = self.app.pulls.0.lock();
        let id = (self.bucket.id, std::mem::take(&mut self.key));
        if let Some(count @ 2..) = pulls.remove(&id) {
            pulls.insert(id, count - 1);
        }
    }
}

fn resolve(base: &Uri, location: &str) -> Option<Uri> {
    let (scheme, authority) = (base.scheme_str()?, base.authority()?);
    let absolute = match location {
        _ if location.split(['/', '?']).next()?.ends_with(':') => location.to_owned(),
        _ if location.starts_with("//") => format!("{scheme}:{location}"),
        _ if location.starts_with('/') => format!("{scheme}://{authority}{location}"),
        _ => format!("{scheme}://{authority}{}/{location}", base.path().rsplit_once('/')?.0),
    };
    absolute.parse().ok()
}
