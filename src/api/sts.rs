//! STS: issuing temporary keys.

use std::sync::Arc;
use std::time::Duration;

use super::{App, Context, Outcome, RequestBody, Route};
use crate::access::{Caller, TemporaryKey};
use crate::dialect::Reply;
use crate::dialect::cos::sts::{self, Request};
use crate::model::operation::Operation;
use crate::model::policy::Policy;
use crate::model::text::decode_form;
use crate::model::{Code, Error, Result};

const MAX_BODY_SIZE: usize = 256 * 1024;

pub async fn handle(app: &Arc<App>, route: &Route, body: RequestBody) -> Outcome {
    let mut cx = match Context::new(app, route, Caller::Anonymous, Some(body)) {
        Ok(cx) => cx,
        Err(error) => return app.refuse(route, error),
    };
    let handled = cx.document_up_to(MAX_BODY_SIZE).await.and_then(|body| issue(&mut cx, &body));
    let rerouted = Route { operation: Ok(cx.operation), ..route.clone() };
    Outcome { rerouted: Some(Box::new(rerouted)), ..cx.conclude(handled) }
}

fn issue(cx: &mut Context<'_>, body: &[u8]) -> Result<Reply> {
    let request = Request::parse(cx.head, body)?;
    let action = request.action()?;
    cx.operation = Operation::named(action)
        .filter(|operation| operation.is_sts())
        .ok_or_else(|| Error::not_implemented(format_args!("the action {action:?}")))?;
    cx.caller = cx.app.identify(|| request.is_signed(), || request.authenticate(&cx.app.verifier(cx.route)))?;
    let Caller::Account(issuer) = &cx.caller else {
        return Err(Code::AccessDenied.because("only a permanent key can ask for a temporary one"));
    };

    request.check_params()?;
    let (policy, usual, max_length) = if cx.operation == Operation::AssumeRole {
        request.require("RoleSessionName")?;
        Code::InvalidArgument.unless(
            request.require("RoleArn")?.starts_with("qcs"),
            "RoleArn must be like qcs::cam::uin/UIN:roleName/NAME",
        )?;
        (request.param("Policy"), 7200, 43_200)
    } else {
        request.require("Name")?;
        (Some(request.require("Policy")?), 1800, if issuer.identity.is_root() { 7200 } else { 129_600 })
    };
    let seconds = request
        .param("DurationSeconds")
        .map_or(Some(usual), |text| text.parse().ok())
        .filter(|seconds| (1..=max_length).contains(seconds));
    let seconds = seconds.ok_or_else(|| {
        Code::InvalidDuration.because(format!("DurationSeconds must be from 1 to {max_length} for this caller"))
    })?;
    // Clients escape the policy once more than the other parameters.
    let policy = policy
        .map(|text| {
            Policy::try_from(if text.starts_with('{') {
                text.to_owned()
            } else {
                decode_form(text).unwrap_or_default().into_owned()
            })
        })
        .transpose()?;
    let expires = cx.route.time.plus(Duration::from_secs(seconds));
    Ok(sts::granted(
        &TemporaryKey::issue(&cx.engine.token_key(), issuer, policy, expires)?,
        expires,
        cx.route.request_id(),
    ))
}
