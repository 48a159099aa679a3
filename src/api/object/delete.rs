//! Deletes one object, or a batch of objects.

use serde::Deserialize;

use crate::api::request::{Context, KeyEncoding, Payload, Resource};
use crate::dialect::{Reply, xml};
use crate::engine::Deletion;
use crate::model::settings::Flag;
use crate::model::{Case, Code, Error, Operation, Result, VersionId, ensure};

const MAX_KEYS: usize = 1000;

/// The `Delete` document in the body of `DeleteObjects`.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Batch {
    quiet: Option<Flag>,
    object: Vec<Item>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Item {
    key: String,
    version_id: Option<String>,
    e_tag: Option<String>,
    size: Option<String>,
    last_modified_time: Option<String>,
}

impl Item {
    fn version(&self) -> Option<&str> {
        self.version_id.as_deref().filter(|version| !version.is_empty())
    }
}

/// Serves `DeleteObject` (`DELETE /key`).
pub async fn delete_object(cx: Context, target: Resource) -> Result<Reply> {
    let version = checked_version(&cx, &target).await?;
    let deletion = cx.engine().delete(&target.bucket, target.key, version, cx.trigger()).await?;
    let mut reply = Reply::no_content();
    if deletion.is_marker {
        reply.set(&cx.names.delete_marker, "true");
    }
    Ok(deletion.version.into_iter().fold(reply, |reply, version| cx.with_version(reply, version)))
}

/// Checks that the key can be deleted, and returns the version that the request names, if any.
async fn checked_version(cx: &Context, target: &Resource) -> Result<Option<VersionId>> {
    // With versioning, deleting a missing key creates that key, as a delete marker. An invalid key is therefore
    // rejected unless it already exists.
    if let Err(invalid) = cx.dialect.addressing.check_key(&target.key)
        && target.bucket.versioning.is_some()
        && cx.engine().find(&target.bucket, &target.key, None).await?.is_none()
    {
        return Err(invalid);
    }
    cx.version_of(target)
}

/// Serves `DeleteObjects` (`POST /?delete`).
///
/// Each key is authorized separately, and the result document reports each key that failed. Some dialects instead
/// reject the whole batch if access to one key is denied.
pub async fn delete_objects(cx: Context, encoding: KeyEncoding, body: Payload) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let has_checksum = cx.dialect.checksums.is_some_and(|checksums| checksums.is_stated(cx.head()));
    ensure!(
        has_checksum || cx.head().header("content-md5").is_some(),
        Code::MissingContentMD5,
        "a batch delete needs Content-MD5"
    );
    let batch: Batch = xml::parse_with_keys(&body.document().await?, "Delete")?;
    ensure!(batch.object.len() <= MAX_KEYS, Code::MalformedXML, "a batch delete has at most 1000 keys");

    let is_conditional = |item: &Item| item.e_tag.is_some() || item.size.is_some() || item.last_modified_time.is_some();
    if batch.object.iter().any(is_conditional) && cx.profile.documents.batch_has_conditions {
        return Err(Error::not_implemented("conditional deletes"));
    }

    let authorizer = cx.authorizer();
    let (mut allowed, mut refused) = (Vec::new(), Vec::new());
    for item in &batch.object {
        let target =
            Resource { bucket: bucket.clone(), key: item.key.clone(), version: item.version().map(str::to_owned) };
        cx.version_of(&target)?;
        // An empty key is rejected first, because authorization would treat it as the bucket itself.
        let checked = async {
            ensure!(!target.key.is_empty(), Code::InvalidObjectName, "the key is empty", Case::KeyEmpty);
            cx.check_key_length(&target.key)?;
            cx.request.note_access(Operation::DeleteObject, &target);
            authorizer.on(Operation::DeleteObject, &target, None).await?;
            checked_version(&cx, &target).await
        };
        match checked.await {
            Ok(version) => allowed.push((item, version)),
            Err(error) if error.code.is_access_denied() && cx.profile.documents.denial_fails_whole_batch => {
                return Err(error);
            }
            Err(error) => refused.push((item, Err(error))),
        }
        authorizer.check_limit()?;
        tokio::task::consume_budget().await;
    }
    let keys = allowed.iter().map(|(item, version)| (item.key.clone(), *version)).collect();
    let outcomes = cx.engine().delete_many(bucket, keys, cx.trigger()).await?;

    let all_succeeded = refused.is_empty() && outcomes.iter().all(Result::is_ok);
    if all_succeeded && Flag::is_on(batch.quiet) && cx.profile.documents.quiet_delete_has_no_body {
        return Ok(Reply::ok());
    }
    let (mut xml, mut first_error) = (cx.profile.document("DeleteResult"), None);
    xml.optional_text("EncodingType", encoding.name());
    for (item, outcome) in allowed.iter().map(|(item, _)| *item).zip(outcomes).chain(refused) {
        let key = encoding.show(&item.key);
        match outcome {
            Ok(_) if Flag::is_on(batch.quiet) => {}
            Ok(Deletion { version, is_marker }) => {
                let marker = version.filter(|_| is_marker).map(|version| cx.dialect.identifiers.version_text(version));
                xml.element("Deleted", |xml| {
                    xml.text("Key", key)
                        .optional_text("DeleteMarker", is_marker.then_some(true))
                        .optional_text("DeleteMarkerVersionId", marker)
                        .optional_text("VersionId", item.version())
                });
            }
            Err(error) => {
                let wire = cx.dialect.errors.wire_error(error.code);
                xml.element("Error", |xml| {
                    xml.text("Key", key)
                        .optional_text("VersionId", item.version())
                        .text("Code", wire.code)
                        .text("Message", wire.message)
                });
                first_error
                    .get_or_insert(error.code.because(format!("{:?} was not deleted: {}", item.key, error.reason)));
            }
        }
    }
    Ok(first_error.into_iter().fold(Reply::xml(xml), Reply::with_logged_error))
}
