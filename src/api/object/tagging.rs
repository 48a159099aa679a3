//! An object's tags.

use crate::api::request::{Context, Payload, Resource};
use crate::dialect::{Reply, ResourceKind, xml};
use crate::model::settings::simple::Tagging;
use crate::model::{Code, Object, Operation, Result};

pub async fn get(cx: Context, target: Resource) -> Result<Reply> {
    let object = &cx.object(cx.operation, &target).await?.object;
    let mut tags = object.attributes.tags.clone();
    if cx.profile.documents.sorts_tags {
        tags.sort_by(|left, right| left.key.cmp(&right.key));
    }
    let xml = cx.profile.document("Tagging").with_fields(&Tagging::from(tags))?;
    Ok(cx.with_version(Reply::xml(xml), object.version))
}

pub async fn set(cx: Context, target: Resource, body: Payload) -> Result<Reply> {
    let object = &cx.object(cx.operation, &target).await?.object;
    let (tagging, reply) = match cx.operation {
        Operation::PutObjectTagging => (xml::parse(&body.document().await?, "Tagging")?, Reply::ok()),
        _ => (Tagging::default(), Reply::no_content()),
    };
    cx.dialect.settings.check_tags(&tagging.set.tags, ResourceKind::Object)?;
    let is_retained = target.bucket.retains_until(object).is_some_and(|until| cx.engine().clock.now() < until);
    Code::ObjectLocked.unless(!is_retained, "object lock retains the object, and its tags with it")?;
    let change = |object: &mut Object| Ok(std::mem::replace(&mut object.attributes.tags, tagging.set.tags));
    cx.engine().update_object(&target.bucket, object, change).await?;
    Ok(cx.with_version(reply, object.version))
}
