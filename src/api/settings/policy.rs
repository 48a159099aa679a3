//! The bucket policy, which is JSON.

use super::Context;
use crate::dialect::Reply;
use crate::model::operation::Operation;
use crate::model::policy::Policy;
use crate::model::text::decode_document;
use crate::model::{Code, Result};

pub async fn serve(cx: &Context<'_>) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let policy = match cx.operation {
        Operation::PutSetting(_) => {
            let body = cx.document().await?;
            let policy = Policy::try_from(
                decode_document(&body).map_err(|cause| Code::MalformedPolicy.because(cause))?.into_owned(),
            )?;
            policy.check_for_bucket(&bucket.name)?;
            Some(policy)
        }
        Operation::DeleteSetting(_) => None,
        _ => {
            let policy = bucket
                .settings
                .policy
                .as_ref()
                .ok_or_else(|| Code::NoSuchPolicyVersion.because("the bucket has no policy"))?;
            return Ok(Reply::ok().with_body("application/json", policy.text().to_owned()));
        }
    };
    cx.engine
        .update_bucket(bucket, |bucket, _| {
            bucket.settings.policy = policy;
            Ok(())
        })
        .await?;
    Ok(super::changed(cx))
}
