//! Reads, replaces and deletes an object's tags.

use crate::api::request::{ConditionOverride, Context, Payload, Resource};
use crate::dialect::{Reply, ResourceKind, xml};
use crate::model::policy::ConditionKey;
use crate::model::settings::tagging::Tagging;
use crate::model::{Bucket, Code, Object, Operation, Result, ensure};

/// Serves `GetObjectTagging` (`GET /key?tagging`).
pub async fn get(cx: Context, target: Resource) -> Result<Reply> {
    let object = &cx.authorized_object(cx.operation, &target).await?.object;
    let mut tags = object.attributes.tags.clone();
    if cx.profile.documents.sorts_tags {
        tags.sort_by(|left, right| left.key.cmp(&right.key));
    }
    let xml = cx.profile.document("Tagging").with_fields(&Tagging::from(tags))?;
    Ok(cx.with_version(Reply::xml(xml), object.version))
}

/// Serves `PutObjectTagging` (`PUT /key?tagging`) and `DeleteObjectTagging` (`DELETE /key?tagging`).
pub async fn set(cx: Context, target: Resource, body: Payload) -> Result<Reply> {
    // A caller without permission is rejected before the request body is read, unless a policy tests the new tags.
    let tests_new_tags = cx.has_condition_on(&target.bucket, ConditionKey::RequestObjectTag);
    if !tests_new_tags {
        cx.authorized_object(cx.operation, &target).await?;
    }
    let (tagging, reply) = match cx.operation {
        Operation::PutObjectTagging => (xml::parse(&body.document().await?, "Tagging")?, Reply::ok()),
        _ => (Tagging::default(), Reply::no_content()),
    };
    cx.dialect.settings.check_tags(&tagging.set.tags, ResourceKind::Object)?;
    let cx = if tests_new_tags {
        cx.with_condition_override(ConditionOverride::Tags(tagging.set.tags.clone().into()))
    } else {
        cx
    };
    let now = cx.engine().clock.now();
    let set_tags = move |bucket: &Bucket, object: &mut Object| {
        let is_retained = bucket.retained_until(object).is_some_and(|until| now < until);
        ensure!(!is_retained, Code::ObjectLocked, "the tags cannot be changed while object lock retains the object");
        object.attributes.tags.clone_from(&tagging.set.tags);
        Ok(())
    };
    Ok(cx.with_version(reply, cx.update_object(&target, set_tags).await?))
}
