//! Reads, replaces and deletes a bucket's tags.

use super::document::{Document, change};
use crate::api::request::{ConditionOverride, Context, Payload, admission};
use crate::dialect::{Reply, ResourceKind, xml};
use crate::model::settings::tagging::Tagging;
use crate::model::{Code, Operation, Result};

const ROOT: &str = "Tagging";

/// Serves `GetBucketTagging`, `PutBucketTagging` and `DeleteBucketTagging` (`/?tagging`).
pub async fn serve(cx: Context, body: Payload) -> Result<Reply> {
    match cx.operation {
        Operation::PutSetting(_) => put(cx, body).await,
        Operation::DeleteSetting(_) if cx.head().param("tagging").is_some() => delete_tags(cx).await,
        _ => {
            let document = Document::new(ROOT, |bucket| &mut bucket.settings.tagging, |_, _, _| Ok(()));
            document.default_when_unset().when_unset(Code::NoSuchTagSet).serve(cx, body).await
        }
    }
}

async fn put(cx: Context, body: Payload) -> Result<Reply> {
    let parsed = body.document().await.and_then(|body| xml::parse::<Tagging>(&body, ROOT)).and_then(|tagging| {
        cx.dialect.settings.check_tags(&tagging.set.tags, ResourceKind::Bucket)?;
        Ok(tagging)
    });
    // An access policy can test the new tags, so the request is authorized here, after the body has been read. A parse
    // error is reported only afterwards, so a caller without permission is always denied access.
    let tags = parsed.iter().flat_map(|tagging| tagging.set.tags.clone()).collect();
    admission::authorize(&cx.with_condition_override(ConditionOverride::Tags(tags))).await?;
    let tagging = parsed?;
    change(&cx, |bucket, _| {
        bucket.settings.tagging = Some(tagging).filter(|tagging| !tagging.set.tags.is_empty());
        Ok(())
    })
    .await
}

/// Serves OSS's form of `DeleteBucketTagging`, `DELETE /?tagging=a,b`, which removes only the listed tag keys.
async fn delete_tags(cx: Context) -> Result<Reply> {
    let keys = cx.head().param("tagging").unwrap_or_default().to_owned();
    change(&cx, move |bucket, _| {
        if let Some(tagging) = &mut bucket.settings.tagging {
            tagging.set.tags.retain(|tag| keys.split(',').all(|key| key != tag.key));
        }
        bucket.settings.tagging.take_if(|tagging| tagging.set.tags.is_empty());
        Ok(())
    })
    .await
}
