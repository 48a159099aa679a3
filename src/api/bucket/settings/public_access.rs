//! Reads and changes OSS's Block Public Access setting, for one bucket or for a whole account.

use http::Method;

use super::document::{change, show};
use crate::api::request::{Context, Payload};
use crate::dialect::{Reply, xml};
use crate::model::settings::Flag;
use crate::model::settings::public_access::PublicAccessBlock;
use crate::model::{Code, Operation, Result};

const ROOT: &str = "PublicAccessBlockConfiguration";

/// Returns the setting that a PUT or a DELETE asks for. A DELETE turns Block Public Access off.
async fn requested_setting(cx: &Context, body: Payload) -> Result<PublicAccessBlock> {
    if cx.head().method == Method::DELETE {
        return Ok(PublicAccessBlock { is_on: Flag(false) });
    }
    xml::parse(&body.document().await?, ROOT)
}

/// Serves OSS's `GetBucketPublicAccessBlock`, `PutBucketPublicAccessBlock` and `DeleteBucketPublicAccessBlock`
/// (`/?publicAccessBlock`).
pub async fn of_bucket(cx: Context, body: Payload) -> Result<Reply> {
    if cx.head().method.is_safe() {
        return show(&cx, &cx.bucket()?.reported_public_access_block(), ROOT).map(Reply::xml);
    }
    let block = requested_setting(&cx, body).await?;
    change(&cx, move |bucket, _| {
        bucket.settings.public_access_block = Some(block);
        Ok(())
    })
    .await
}

/// Serves OSS's `GetPublicAccessBlock`, `PutPublicAccessBlock` and `DeletePublicAccessBlock` (`/?publicAccessBlock` on
/// the service host). The account's setting is kept in memory, and lasts until the server is reset or restarted.
pub async fn of_account(cx: Context, body: Payload) -> Result<Reply> {
    let account = cx.caller.account().ok_or_else(|| Code::AnonymousService.because("the request is not signed"))?;
    let (owner, blocked_accounts) = (account.identity.owner, &cx.engine().public_access_blocked_accounts);
    if cx.operation == Operation::GetPublicAccessBlock {
        let is_on = Flag(blocked_accounts.read().contains(&owner));
        return show(&cx, &PublicAccessBlock { is_on }, ROOT).map(Reply::xml);
    }
    if requested_setting(&cx, body).await?.is_on.0 {
        blocked_accounts.write().insert(owner);
    } else {
        blocked_accounts.write().remove(&owner);
    }
    Ok(if cx.operation == Operation::PutPublicAccessBlock { Reply::ok() } else { Reply::no_content() })
}
