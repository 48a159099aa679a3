//! An object's tags and its retention date.

use serde::Deserialize;

use super::Context;
use super::attributes::require_lock;
use crate::dialect::{Reply, ResourceKind, xml};
use crate::model::operation::Operation;
use crate::model::settings::simple::{Tagging, check_lock_mode};
use crate::model::{Code, Result};

pub async fn get_tags(cx: &Context<'_>) -> Result<Reply> {
    let stored = cx.object().await?;
    let mut xml = cx.dialect.document("Tagging");
    xml.fields(&Tagging::from(stored.object.attributes.tags.clone()))?;
    Ok(cx.with_version(Reply::xml(xml), stored.object.version))
}

pub async fn set_tags(cx: &Context<'_>) -> Result<Reply> {
    let stored = cx.object().await?;
    let (tagging, reply) = match cx.operation {
        Operation::PutObjectTagging => (xml::parse(&cx.document().await?, "Tagging")?, Reply::ok()),
        _ => (Tagging::default(), Reply::no_content()),
    };
    cx.dialect.check_tags(&tagging.set.tags, ResourceKind::Object)?;
    cx.engine
        .update_object(cx.bucket()?, &stored.object, |object| {
            object.attributes.tags = tagging.set.tags;
            Ok(())
        })
        .await?;
    Ok(cx.with_version(reply, stored.object.version))
}

pub async fn get_retention(cx: &Context<'_>) -> Result<Reply> {
    require_lock(cx.bucket()?)?;
    let until = cx.bucket()?.retains_until(&cx.object().await?.object);
    let until =
        until.ok_or_else(|| Code::NoSuchObjectLockConfiguration.because("object lock does not retain this object"))?;
    let mut xml = cx.dialect.document("Retention");
    xml.text("Mode", "COMPLIANCE").text("RetainUntilDate", until.iso_zero_millis());
    Ok(Reply::xml(xml))
}

pub async fn put_retention(cx: &Context<'_>) -> Result<Reply> {
    #[derive(Deserialize)]
    #[serde(rename_all = "PascalCase")]
    struct Retention {
        retain_until_date: String,
        mode: Option<String>,
    }
    let (bucket, stored) = (cx.bucket()?, cx.object().await?);
    require_lock(bucket)?;
    let retention: Retention = xml::parse(&cx.document().await?, "Retention")?;
    check_lock_mode(retention.mode.as_deref())?;
    let (until, settings) = (Some(cx.retention_date(bucket, &retention.retain_until_date)?), bucket.clone());
    cx.engine
        .update_object(bucket, &stored.object, move |object| {
            Code::InvalidLockedTime
                .unless(until >= settings.retains_until(object), "a retention date can only be put off")?;
            object.attributes.retain_until = until;
            Ok(())
        })
        .await?;
    Ok(Reply::ok())
}
