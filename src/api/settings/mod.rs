//! Put, get and delete for every configuration document of a bucket, written once.

mod documents;
mod policy;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use http::StatusCode;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Context;
use super::body::LARGEST_DOCUMENT;
use crate::dialect::{Reply, xml};
use crate::engine::Buckets;
use crate::model::bucket::Bucket;
use crate::model::operation::{Operation, Setting};
use crate::model::settings::cors::Cors;
use crate::model::settings::origin::Origin;
use crate::model::{Code, Result};

/// How one kind of document is checked and where it is kept.
trait Document: Serialize + DeserializeOwned + Send + 'static {
    const ROOT: &'static str;
    /// The error for reading it when unset. Without one, the answer is an empty root.
    const UNSET: Option<Code> = None;
    const PUT_STATUS: StatusCode = StatusCode::OK;
    const LARGEST: usize = LARGEST_DOCUMENT;

    fn load(bucket: &Bucket) -> Option<Self>;

    /// Checks the document against the present state of all buckets, and stores it. `None` deletes it.
    fn store(document: Option<Self>, bucket: &mut Bucket, buckets: &Buckets) -> Result<()>;
}

pub fn handle<'a>(cx: &'a Context<'_>, setting: Setting) -> BoxFuture<'a, Result<Reply>> {
    match setting {
        Setting::Cors => serve::<Cors>(cx).boxed(),
        Setting::Policy => policy::serve(cx).boxed(),
        Setting::Origin => serve::<Origin>(cx).boxed(),
        Setting::Versioning => serve::<documents::VersioningDocument>(cx).boxed(),
    }
}

async fn serve<D: Document>(cx: &Context<'_>) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let (document, status) = match cx.operation {
        Operation::PutSetting(_) => {
            (Some(xml::parse::<D>(&cx.document_up_to(D::LARGEST).await?, D::ROOT)?), D::PUT_STATUS)
        }
        Operation::DeleteSetting(_) => (None, StatusCode::NO_CONTENT),
        _ => return show::<D>(cx, bucket),
    };
    cx.engine.update_bucket(bucket, |bucket, buckets| D::store(document, bucket, buckets)).await?;
    Ok(Reply::new(status))
}

fn show<D: Document>(cx: &Context<'_>, bucket: &Bucket) -> Result<Reply> {
    let document = D::load(bucket);
    if let (None, Some(code)) = (&document, D::UNSET) {
        return Err(code.because(format!("the bucket has no {}", D::ROOT)));
    }
    let mut xml = cx.dialect.document(D::ROOT);
    xml.fields(&document)?;
    Ok(Reply::xml(xml))
}
