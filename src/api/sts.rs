//! Handles calls to the Security Token Service (STS), which issues temporary keys and reports the caller's identity.

use std::sync::Arc;

use super::App;
use crate::access::{Account, Caller, TemporaryKey};
use crate::api::request::{Context, Payload, RequestBody, caller};
use crate::dialect::{self, KeyRequest, Reply, Restriction, StsRequest, StsResponse};
use crate::model::bucket_name::appid_of;
use crate::model::{Code, Operation, Result, Vendor};

const MAX_BODY_SIZE: usize = 256 * 1024;

pub async fn serve(cx: &mut Context, body: RequestBody) -> Result<Reply> {
    let body = Payload::new(cx, body).document_up_to(MAX_BODY_SIZE).await?;
    handle_call(cx, &body)
}

/// Handles one STS call. The dialect, the operation and the caller are stored in `cx` as soon as each is known, so that
/// an error is reported with them.
fn handle_call(cx: &mut Context, body: &[u8]) -> Result<Reply> {
    let sent = cx.request.clone();
    let request = StsRequest::parse(&sent.head, body)?;
    let recognised = || dialect::ALL.into_iter().find(|dialect| dialect.sts.recognises(&request));
    let dialect = sent.target.vendor.map(dialect::of).or_else(recognised).unwrap_or(dialect::of(Vendor::Cos));
    // If the action is unknown, its error is reported under the operation that `request/operation.rs` guessed before
    // the body was read.
    let operation = dialect.sts.operation(&request);
    let named = *operation.as_ref().unwrap_or(&cx.operation);
    *cx = Context::new(Arc::new(sent.with_sts_body(dialect, named, &request)), Caller::Anonymous, named);
    operation?;
    let verifier = caller::verifier(&sent);
    cx.caller = if verifier.accept_any_key && request.is_signed() {
        verifier.unverified_caller(dialect.sts.claimed_key(&request))
    } else {
        dialect.sts.authenticate(&request, &verifier)
    }?;
    let identity = match (cx.operation, &cx.caller) {
        (Operation::GetCallerIdentity, Caller::Account(account)) => StsResponse::Identity(account, None),
        (Operation::GetCallerIdentity, Caller::Temporary(account, session)) => {
            StsResponse::Identity(account, Some(&session.name))
        }
        (_, Caller::Account(issuer)) | (Operation::AssumeRole, Caller::Temporary(issuer, _)) => {
            return issue_key(cx, &request, issuer);
        }
        (_, Caller::Anonymous) => return Err(Code::AccessDenied.because("the call is not signed")),
        _ => return Err(Code::AccessDenied.because("only a permanent key can ask for a federation token")),
    };
    Ok(dialect.sts.reply(identity, cx.head(), &cx.request.request_id))
}

fn issue_key(cx: &Context, request: &StsRequest<'_>, issuer: &Account) -> Result<Reply> {
    let (sts, buckets) = (cx.dialect.sts, cx.engine().buckets());
    // The APPIDs (COS's account numbers) at the end of the issuer's bucket names count as the issuer's own, because a
    // user may name a local bucket with the APPID of their real cloud account.
    let mut own_appids: Vec<_> = buckets
        .values()
        .filter(|bucket| bucket.owner == issuer.identity.owner)
        .filter_map(|bucket| appid_of(&bucket.name))
        .collect();
    let App { accounts, options, .. } = &**cx.app();
    // If neither a setting nor a bucket's name states the root account's APPID, the user's real APPID is unknown.
    // `has_appid` then accepts any APPID that no account has.
    let is_appid_unknown =
        own_appids.is_empty() && !options.is_appid_stated && issuer.identity.owner == accounts.root.identity.owner;
    let is_unclaimed = |appid: &str| accounts.all().all(|account| account.appid.to_string() != appid);
    let appid = issuer.appid.to_string();
    own_appids.push(&appid);
    let has_appid = |appid: &str| {
        own_appids.contains(&appid) || options.accept_any_key || (is_appid_unknown && is_unclaimed(appid))
    };
    let KeyRequest { terms, restrictions } = sts.key_request(request, cx.operation, issuer, &has_appid)?;
    let mut cautions = Vec::new();
    for restriction in restrictions.into_iter().chain(terms.policy.as_ref().and_then(Restriction::on_policy)) {
        cautions.extend(cx.apply_restriction(restriction)?);
    }
    let name = terms.name.clone();
    let key = TemporaryKey::issue(&cx.engine().token_key(), sts.key_prefix(), &cx.caller, terms, cx.request.time)?;
    Ok(sts
        .reply(StsResponse::Key { key: &key, name: &name }, cx.head(), &cx.request.request_id)
        .with_cautions(cautions))
}
