//! STS: issuing temporary keys.

use std::sync::Arc;

use super::response::finish;
use crate::access::{Caller, TemporaryKey};
use crate::api::request::{Context, Payload, Route, caller};
use crate::dialect::{KeyRequest, Reply, Response, StsRequest};
use crate::model::{Code, Error, Operation, Result};

const MAX_BODY_SIZE: usize = 256 * 1024;

pub async fn serve(mut cx: Context, body: Payload) -> Response {
    let handled = body.document_up_to(MAX_BODY_SIZE).await.and_then(|body| issue_key(&mut cx, &body));
    let route = Route { operation: Ok(cx.operation), ..Route::clone(&cx.route) };
    finish(Arc::new(route), cx.caller, handled)
}

/// Puts the operation and the caller in `cx` as it learns them.
fn issue_key(cx: &mut Context, body: &[u8]) -> Result<Reply> {
    let (app, route, sts) = (&cx.route.app, &cx.route, cx.dialect.sts);
    let request = StsRequest::parse(&route.head, body)?;
    let action = sts.action(&request)?;
    let operation = Operation::named(action).filter(|operation| operation.is_sts());
    cx.operation = operation.ok_or_else(|| Error::not_implemented(format_args!("the action {action:?}")))?;
    let is_trusted = app.options.accept_any_key && request.is_signed();
    cx.caller = if is_trusted { caller::root(app) } else { sts.authenticate(&request, &caller::verifier(route))? };
    let Caller::Account(issuer) = &cx.caller else {
        return Err(Code::AccessDenied.because("only a permanent key can ask for a temporary one"));
    };
    let KeyRequest { policy, lifetime } = sts.key_request(&request, cx.operation, issuer)?;
    let expires = route.time.plus(lifetime);
    let key = TemporaryKey::issue(&app.engine.token_key(), issuer, policy, expires)?;
    Ok(sts.key_reply(&key, expires, route.request_id()))
}
