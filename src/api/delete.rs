//! Deleting one object or a batch.

use serde::Deserialize;

use super::Context;
use super::authorization::Act;
use super::listing::KeyEncoding;
use crate::dialect::{Reply, xml};
use crate::engine::Deletion;

use crate::model::object::VersionId;
use crate::model::operation::Operation;
use crate::model::settings::Flag;
use crate::model::{Code, Error, Result};

const MAX_KEYS: usize = 1000;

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

pub async fn one(cx: &Context<'_>) -> Result<Reply> {
    let version = checked_version(cx, cx.own_act()?).await?;
    let deletion = cx.engine.delete(cx.bucket()?, cx.key().to_owned(), version).await?;
    let mut reply = Reply::no_content();
    if deletion.is_marker {
        reply.set(&cx.names.delete_marker, "true");
    }
    Ok(deletion.version.into_iter().fold(reply, |reply, version| cx.with_version(reply, version)))
}

async fn checked_version(cx: &Context<'_>, act: Act<'_>) -> Result<Option<VersionId>> {
    // Under versioning a delete writes a marker, and so may bring a new key into being.
    if let Err(invalid) = cx.dialect.check_key(act.key)
        && act.bucket.versioning.is_some()
        && cx.engine.find(act.bucket, act.key, None).await?.is_none()
    {
        return Err(invalid);
    }
    cx.version_of(act)
}

pub async fn many(cx: &Context<'_>) -> Result<Reply> {
    let (bucket, encoding) = (cx.bucket()?, KeyEncoding::of(cx)?);
    Code::MissingContentMD5
        .unless(cx.dialect.has_digest(cx.head, cx.app.options.strict), "a batch delete needs Content-MD5")?;
    let batch: Batch = xml::parse(&cx.document().await?, "Delete")?;
    Code::MalformedXML.unless(batch.object.len() <= MAX_KEYS, "a batch delete has at most 1000 keys")?;

    let has_conditions = batch
        .object
        .iter()
        .any(|item| item.e_tag.is_some() || item.size.is_some() || item.last_modified_time.is_some());
    if has_conditions && cx.dialect.profile().documents.batch_has_conditions {
        return Err(Error::not_implemented("conditional deletes"));
    }

    let (mut allowed, mut refused) = (Vec::new(), Vec::new());
    for item in &batch.object {
        let act = Act { operation: Operation::DeleteObject, bucket, key: &item.key, version: item.version() };
        cx.version_of(act)?;
        // An empty key would be judged as the bucket itself.
        let checked = async {
            Code::InvalidObjectName.unless(!act.key.is_empty(), "the key is empty")?;
            super::context::check_findable(cx.dialect, act.key)?;
            cx.authorize(act, None).await?;
            checked_version(cx, act).await
        };
        match checked.await {
            Ok(version) => allowed.push((item, version)),
            Err(error) => refused.push((item, Err(error))),
        }
        tokio::task::consume_budget().await;
    }
    let outcomes = cx
        .engine
        .delete_many(bucket, allowed.iter().map(|(item, version)| (item.key.clone(), *version)).collect())
        .await?;

    if Flag::is_on(batch.quiet)
        && cx.dialect.profile().documents.is_fixed_form
        && refused.is_empty()
        && outcomes.iter().all(Result::is_ok)
    {
        return Ok(Reply::ok());
    }
    let mut xml = cx.dialect.document("DeleteResult");
    xml.maybe("EncodingType", encoding.name());
    for (item, outcome) in allowed.iter().map(|(item, _)| *item).zip(outcomes).chain(refused) {
        let key = encoding.show(&item.key);
        match outcome {
            Ok(_) if Flag::is_on(batch.quiet) => {}
            Ok(Deletion { version, is_marker }) => {
                let marker = version.filter(|_| is_marker).map(|version| cx.dialect.version_text(version));
                xml.element("Deleted", |xml| {
                    xml.text("Key", key)
                        .maybe("DeleteMarker", is_marker.then_some(true))
                        .maybe("DeleteMarkerVersionId", marker)
                        .maybe("VersionId", item.version())
                });
            }
            Err(error) => {
                let wire = cx.dialect.wire_error(error.code);
                xml.element("Error", |xml| {
                    xml.text("Key", key)
                        .maybe("VersionId", item.version())
                        .text("Code", wire.code)
                        .text("Message", wire.message)
                });
                cx.note(error.code.because(format!("{:?} was not deleted: {}", item.key, error.reason)));
            }
        }
    }
    Ok(Reply::xml(xml))
}
