//! PUT Object, APPEND Object and POST Object restore.

use http::StatusCode;

use super::Context;
use crate::dialect::Reply;
use crate::engine::RestoreOutcome;
use crate::model::{Code, Result};

pub async fn put(cx: &Context<'_>) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let new = cx.new_object(cx.head, bucket, cx.key())?;
    let object = cx.engine.put(bucket, new, cx.upload(cx.dialect.profile().largest_put)?).await?;
    Ok(cx.written(&object))
}

pub async fn append(cx: &Context<'_>) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let position =
        cx.head.number_param("position")?.ok_or_else(|| Code::InvalidArgument.because("an append needs a position"))?;
    let new = cx.new_object(cx.head, bucket, cx.key())?;
    match cx.engine.append(bucket, new, position, cx.upload(cx.dialect.profile().largest_put)?).await {
        Ok(appended) => {
            let mut reply =
                cx.written(&appended.object).with(&cx.names.next_append_position, appended.object.size.to_string());
            cx.dialect.describe_append(&mut reply, &appended);
            Ok(reply)
        }
        Err(error) if error.code == Code::AppendPositionErr => {
            let size = cx.engine.find(bucket, cx.key(), None).await?.map_or(0, |held| held.object.size);
            cx.on_error(&cx.names.next_append_position, size.to_string());
            Err(error)
        }
        Err(error) => Err(error),
    }
}

pub async fn restore(cx: &Context<'_>) -> Result<Reply> {
    let (bucket, held, dialect) = (cx.bucket()?, cx.object().await?, cx.dialect);
    let request = dialect.parse_restore(&cx.document().await?, &held.object)?;
    let outcome = cx
        .engine
        .restore(bucket, &held.object, request.tier, move |ready| dialect.restored_until(ready, request.days))
        .await?;
    Ok(cx.with_version(
        Reply::new(if outcome == RestoreOutcome::Started { StatusCode::ACCEPTED } else { StatusCode::OK }),
        held.object.version,
    ))
}
