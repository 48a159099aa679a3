//! PUT Object, DELETE Object and POST Object restore.

use http::StatusCode;

use super::Context;
use crate::dialect::Reply;
use crate::engine::RestoreOutcome;
use crate::model::Result;

pub async fn put(cx: &Context<'_>) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let new = cx.new_object(cx.head, bucket, cx.key())?;
    let object = cx.engine.put(bucket, new, cx.upload(cx.dialect.profile().largest_put)?).await?;
    Ok(cx.written(&object))
}

pub async fn delete(cx: &Context<'_>) -> Result<Reply> {
    let bucket = cx.bucket()?;
    // Under versioning a delete writes a marker, and so a key.
    if bucket.versioning.is_some() && cx.engine.find(bucket, cx.key(), None).await?.is_none() {
        cx.dialect.check_key(cx.key())?;
    }
    let deletion = cx.engine.delete(bucket, cx.key().to_owned(), cx.version()?).await?;
    let mut reply = Reply::no_content();
    if deletion.is_marker {
        reply.set(&cx.names.delete_marker, "true");
    }
    if let Some(version) = deletion.version {
        cx.describe_version(&mut reply, bucket, version);
    }
    Ok(reply)
}

pub async fn restore(cx: &Context<'_>) -> Result<Reply> {
    let (bucket, held, dialect) = (cx.bucket()?, cx.object().await?, cx.dialect);
    let request = dialect.parse_restore(&cx.document().await?, &held.object)?;
    let outcome = cx
        .engine
        .restore(bucket, &held.object, request.tier, move |ready| dialect.restored_until(ready, request.days))
        .await?;
    let mut reply = Reply::new(if outcome == RestoreOutcome::Started { StatusCode::ACCEPTED } else { StatusCode::OK });
    cx.describe_version(&mut reply, bucket, held.object.version);
    Ok(reply)
}
