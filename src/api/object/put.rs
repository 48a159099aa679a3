//! Uploads an object in one request, or appends to an object.

use super::{callback, headers};
use crate::api::images::save::ImageSavePlan;
use crate::api::request::{Context, Payload, new_object};
use crate::dialect::{Callback, Caution, Reply, ResourceKind, Restriction};
use crate::engine::NewObject;
use crate::model::{Case, Code, Result};

/// The validated options of a `PutObject` request.
pub struct PutObject {
    new: NewObject,
    callback: Option<Callback>,
}

/// The validated options of an `AppendObject` request.
pub struct AppendObject {
    new: NewObject,
    /// The offset at which the bytes are appended, which must equal the object's current size.
    position: u64,
}

impl PutObject {
    pub fn parse(cx: &Context) -> Result<Self> {
        let (mut new, callback) = (new_object::parse(cx)?, callback::requested(cx, None)?);
        new.trigger.variables = Callback::variables_of(callback.as_ref());
        Ok(Self { new, callback })
    }
}

impl AppendObject {
    pub fn parse(cx: &Context) -> Result<Self> {
        let position = cx.head().number_param("position")?;
        let position = position
            .ok_or_else(|| Code::InvalidArgument.because("an append needs a position").in_case(Case::NumberInvalid))?;
        // Only the first append sets the object's metadata, so a later append's metadata headers are not even
        // validated.
        let new = if position == 0 {
            new_object::parse(cx)?
        } else {
            let mut new = NewObject {
                key: cx.key().to_owned(),
                customer_key: cx.customer_key()?,
                trigger: cx.trigger(),
                ..NewObject::default()
            };
            if cx.profile.writes.append_sets_acl {
                new.attributes.acl = cx.dialect.acls.acl_from_headers(cx.head(), ResourceKind::Object)?.into_acl();
            }
            new
        };
        Ok(Self { new, position })
    }
}

/// Serves `PutObject` (`PUT /key`).
pub async fn put_object(cx: Context, request: PutObject, body: Payload) -> Result<Reply> {
    let save_plan = ImageSavePlan::on_upload(&cx).await?;
    let object = cx.engine().put(cx.bucket()?, request.new, body.upload()?).await?;
    let reply =
        headers::with_digests(&cx, headers::for_write(&cx, &object), object.etag.md5(), object.checksum.as_ref());
    callback::after_upload(&cx, save_plan, request.callback, &object, reply).await
}

/// Serves `AppendObject` (`POST /key?append&position=`). If the position is wrong, a header of the error response tells
/// the client the correct position.
pub async fn append_object(cx: Context, request: AppendObject, body: Payload) -> Result<Reply> {
    let (bucket, incoming) = (cx.bucket()?, body.upload()?);
    let caution = check_append_over_delete_marker(&cx).await?;
    let appended = match cx.engine().append(bucket, request.new, request.position, incoming).await {
        Err(error) if error.code == Code::AppendPositionErr => {
            let size = cx.engine().find(bucket, cx.key(), None).await?.map_or(0, |stored| stored.object.size);
            return Err(error.with_header(&cx.names.next_append_position, size.to_string()));
        }
        other => other?,
    };
    let size = appended.object.size.to_string();
    let reply = headers::for_write(&cx, &appended.object).with(&cx.names.next_append_position, size);
    Ok(headers::with_digests(&cx, reply, Some(appended.md5), None).with_cautions(caution))
}

/// Checks an append to a key whose current version is a delete marker.
///
/// OSS's manual forbids such an append, but the tests of its Go SDK make one. The append is therefore rejected under
/// `--strict`, and otherwise succeeds with a caution (a warning for the journal).
async fn check_append_over_delete_marker(cx: &Context) -> Result<Option<Caution>> {
    if cx.profile.writes.allows_append_over_delete_marker {
        return Ok(None);
    }
    match cx.engine().find(cx.bucket()?, cx.key(), None).await? {
        Some(stored) if stored.object.is_delete_marker() => {
            let error = Code::ObjectNotAppendable.because("the manual forbids an append onto a delete marker");
            cx.apply_restriction(Restriction::refusal("append onto a marker", error))
        }
        _ => Ok(None),
    }
}
