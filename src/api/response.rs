//! Turns a handler's result into the final reply. An error becomes the dialect's error document. Every reply gets the
//! common headers and its cautions, which are warnings for the journal that the cloud might treat the request
//! differently.

use std::sync::Arc;

use http::{Method, header};

use super::bucket::automatic;
use super::cors;
use super::object::get::ignored;
use super::request::caller::authenticate;
use super::request::{grant, hints};
use crate::access::Caller;
use crate::api::request::ParsedRequest;
use crate::dialect::{Effect, Head, Reply, Restriction};
use crate::model::{Bucket, Error, Operation, Result};

/// A request that the storage API has finished. `net/` records it in the journal and sends its reply.
pub struct Outcome {
    /// The request. For an upload form or an STS call, this includes what was parsed from its body.
    pub request: Arc<ParsedRequest>,
    pub caller: Caller,
    pub reply: Reply,
    pub interruption: Option<Interruption>,
}

/// Something that disturbed a request: a fault that a test injected, or the client hanging up.
#[derive(Clone, Copy, Debug)]
pub struct Interruption {
    /// The text for the journal and the log.
    pub reason: &'static str,
    /// Whether the connection is reset, so that the reply is never sent.
    pub resets_connection: bool,
}

impl Outcome {
    pub fn resets_connection(&self) -> bool {
        self.interruption.is_some_and(|interruption| interruption.resets_connection)
    }
}

/// Refuses a request before it reaches a handler. The journal shows the caller as anonymous.
pub fn refuse(request: Arc<ParsedRequest>, error: Error) -> Outcome {
    finish(request, Caller::Anonymous, Err(error))
}

/// Refuses a request before it reaches a handler. The journal names the caller if the signature is valid.
pub fn refuse_with_caller(request: Arc<ParsedRequest>, error: Error) -> Outcome {
    let caller = authenticate(&request).unwrap_or_default();
    finish(request, caller, Err(error))
}

/// Builds the final reply from a handler's result, and adds the headers that every response has. The request id is the
/// most important of these: without it, SDKs retry the request against the real cloud.
pub fn finish(request: Arc<ParsedRequest>, caller: Caller, handled: Result<Reply>) -> Outcome {
    let explained = |error| if caller.is_anonymous() { hints::explain_anonymous(&request, error) } else { error };
    let mut reply = handled.unwrap_or_else(|error| error_reply(&request, explained(error)));
    let profile = request.dialect.profile;
    reply.set(header::CONNECTION, if keeps_alive(&request.head, &reply) { "keep-alive" } else { "close" });
    reply.set(header::SERVER, profile.server);
    reply.set(&profile.names.request_id, request.request_id);
    if request.app.engine.clock.moves_signatures() {
        reply.set(header::DATE, request.time.http_date());
    }
    // A HEAD reply without a `Content-Length` is marked as having an unknown length. Otherwise axum would add a
    // `Content-Length` for its empty body.
    if request.head.method == Method::HEAD && !reply.headers.contains_key(header::CONTENT_LENGTH) {
        reply = reply.with_unknown_length();
    }
    let mut cautions = std::mem::take(&mut reply.cautions);
    cautions.extend(automatic::caution(&request));
    // Only a served request is checked for the cautions below. Statuses such as 404 and 409 count as served, because
    // users' tests rely on those results too.
    let is_served = matches!(reply.status.as_u16(), ..400 | 404 | 409 | 412 | 416);
    if is_served {
        // `--strict` has applied every restriction that has an effect, so only the others are left to report.
        let is_unapplied =
            |found: &Restriction| !request.app.options.strict || matches!(found.effect, Effect::CautionOnly);
        cautions
            .extend(restrictions(&request, &reply).filter(is_unapplied).filter_map(|restriction| restriction.caution));
        cautions.extend(ignored::caution(&request));
    }
    if is_served && !caller.is_anonymous() {
        cautions.extend(grant::caution(&request));
    }
    let is_charged = |bucket: &Arc<Bucket>| {
        bucket.charges_requester() && caller.account().is_some_and(|account| account.identity.owner != bucket.owner)
    };
    if is_served && request.bucket.as_ref().is_some_and(is_charged) {
        reply.set(&profile.names.request_charged, "requester");
    }
    cautions.extend(cors::add_headers(&request, &mut reply));
    Outcome { request, caller, reply: Reply { cautions, ..reply }, interruption: None }
}

/// Returns the restrictions (cloud rules) that concern a request which was served.
fn restrictions(request: &ParsedRequest, reply: &Reply) -> impl Iterator<Item = Restriction> + use<> {
    let operation = request.operation.as_ref().ok().copied();
    // `Last-Modified` is used to tell whether an object was sent. The status cannot tell, because a website's error
    // page is also an object.
    let has_object =
        reply.headers.contains_key(header::LAST_MODIFIED) && reply.status != http::StatusCode::NOT_MODIFIED;
    let download =
        operation.filter(|operation| has_object && matches!(operation, Operation::GetObject | Operation::HeadObject));
    let on_download = download.and_then(|_| request.dialect.restrictions.on_download(&request.head, &request.target));
    // Forcing a download changes nothing for an object that is an attachment already.
    let on_download =
        on_download.filter(|found| !matches!(found.effect, Effect::ForceDownload(_)) || !reply.is_attachment());
    operation.map(|operation| request.restrictions(operation)).unwrap_or_default().into_iter().chain(on_download)
}

/// Builds the dialect's error document, and records the error for the journal.
pub fn error_reply(request: &ParsedRequest, error: Error) -> Reply {
    let ParsedRequest { head, dialect, .. } = request;
    if request.is_sts() {
        return dialect.sts.error_reply(&error, head, &request.request_id).with_logged_error(error);
    }
    let reply = dialect.errors.error_reply(&error, &request.as_failed());
    error.headers().iter().fold(reply, |reply, (name, value)| reply.with(name, value.clone())).with_logged_error(error)
}

/// Returns whether the connection can stay open after this reply.
fn keeps_alive(head: &Head, reply: &Reply) -> bool {
    // The connection is closed if a request with `Expect: 100-continue` is refused, because the client may or may not
    // go on to send its body.
    let may_send_body = reply.status.as_u16() >= 400 && head.headers.contains_key(header::EXPECT);
    // The connection is also closed if a read request declares a body. The client may never send that body, and the
    // next request would then be mistaken for it.
    let declares_body =
        head.method.is_safe() && head.header(header::CONTENT_LENGTH).is_some_and(|length| length != "0");
    if may_send_body || declares_body || reply.headers.contains_key(header::CONNECTION) {
        return false;
    }
    let options = head.list_header(header::CONNECTION).unwrap_or_default();
    let has_option = |wanted: &str| options.split(',').any(|option| option.trim().eq_ignore_ascii_case(wanted));
    if head.version == http::Version::HTTP_10 { has_option("keep-alive") } else { !has_option("close") }
}
