//! The bucket policy, which is JSON.

use super::document::change;
use crate::api::request::{Context, Payload};
use crate::dialect::Reply;
use crate::model::text::decode_document;
use crate::model::{Code, Operation, Policy, Result};

pub async fn serve(cx: Context, body: Payload) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let policy = match cx.operation {
        Operation::PutSetting(_) => {
            let body = body.document().await?;
            let text = decode_document(&body).map_err(|cause| Code::MalformedPolicy.because(cause))?;
            let policy = Policy::try_from(text.into_owned())?;
            policy.check_for_bucket(&bucket.name)?;
            Some(policy)
        }
        Operation::DeleteSetting(_) => None,
        _ => {
            let policy = bucket.settings.policy.as_ref();
            let policy = policy.ok_or_else(|| Code::NoSuchPolicyVersion.because("the bucket has no policy"))?;
            return Ok(Reply::ok().with_body("application/json", policy.text().to_owned()));
        }
    };
    change(&cx, |bucket, _| {
        bucket.settings.policy = policy;
        Ok(())
    })
    .await
}
