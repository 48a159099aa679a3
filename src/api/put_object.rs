//! PUT Object, APPEND Object and POST Object restore.

use http::StatusCode;

use super::{Context, callback};
use crate::dialect::Reply;
use crate::engine::{NewObject, RestoreOutcome};
use crate::model::{Code, Result};

pub async fn put(cx: &Context<'_>) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let new = cx.new_object(cx.head, bucket, cx.key())?;
    let callback = cx.dialect.callback(cx.head, None)?;
    let object = cx.engine.put(bucket, new, cx.upload(cx.dialect.profile().limits.max_put_size)?).await?;
    let mut reply = cx.written(&object);
    cx.dialect.describe_upload(&mut reply, cx.operation, object.etag.md5());
    callback::after_upload(cx, callback, &object, reply).await
}

pub async fn append(cx: &Context<'_>) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let position =
        cx.head.number_param("position")?.ok_or_else(|| Code::InvalidArgument.because("an append needs a position"))?;
    // Only the first call describes the object, so a later one's headers are not even checked.
    let new = match position {
        0 => cx.new_object(cx.head, bucket, cx.key())?,
        _ => NewObject {
            key: cx.key().to_owned(),
            customer_key: cx.dialect.customer_key(cx.head, &cx.names.customer_key)?,
            ..NewObject::default()
        },
    };
    match cx.engine.append(bucket, new, position, cx.upload(cx.dialect.profile().limits.max_put_size)?).await {
        Ok(appended) => {
            let mut reply =
                cx.written(&appended.object).with(&cx.names.next_append_position, appended.object.size.to_string());
            cx.dialect.describe_upload(&mut reply, cx.operation, Some(appended.md5));
            Ok(reply)
        }
        Err(error) if error.code == Code::AppendPositionErr => {
            let size = cx.engine.find(bucket, cx.key(), None).await?.map_or(0, |stored| stored.object.size);
            cx.on_error(&cx.names.next_append_position, size.to_string());
            Err(error)
        }
        Err(error) => Err(error),
    }
}

pub async fn restore(cx: &Context<'_>) -> Result<Reply> {
    let (bucket, stored, dialect) = (cx.bucket()?, cx.object().await?, cx.dialect);
    let request = dialect.parse_restore(&cx.document().await?, &stored.object)?;
    let outcome = cx
        .engine
        .restore(bucket, &stored.object, request.tier, move |start, copy| {
            dialect.restored_until(start, request.days, copy)
        })
        .await?;
    let mut reply = Reply::new(if outcome == RestoreOutcome::Started { StatusCode::ACCEPTED } else { StatusCode::OK });
    if let Some(name) = request.echo {
        reply.set(name, <&str>::from(request.tier));
    }
    Ok(cx.with_version(reply, stored.object.version))
}
