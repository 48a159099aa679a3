//! Reads, stores and deletes a bucket's image styles. A style is an image processing rule with a name.

use super::document::change;
use crate::api::request::{Context, Payload};
use crate::dialect::{Reply, StyleRequest};
use crate::model::Result;

/// Serves `GetBucketStyle`, `PutBucketStyle` and `DeleteBucketStyle` (`/?style`), which OSS calls `GetStyle`,
/// `PutStyle` and `DeleteStyle`. A GET that names no style lists all styles.
pub async fn serve(cx: Context, body: Payload) -> Result<Reply> {
    let (styles, images) = (&cx.bucket()?.settings.styles, cx.dialect.images);
    match images.style_request(cx.head(), &body.document().await?)? {
        StyleRequest::Get(None) => Ok(Reply::xml(images.show_styles(&styles.0, false))),
        StyleRequest::Get(Some(name)) => {
            Ok(Reply::xml(images.show_styles(std::slice::from_ref(styles.require(&name)?), true)))
        }
        StyleRequest::Put { name, content, category } => {
            images.check_style(&content)?;
            let (now, max_count) = (cx.engine().clock.now(), cx.profile.images.max_styles);
            change(&cx, move |bucket, _| bucket.settings.styles.put(name, content, category, now, max_count)).await
        }
        StyleRequest::Delete(name) => {
            change(&cx, move |bucket, _| {
                bucket.settings.styles.0.retain(|style| style.name != name);
                Ok(())
            })
            .await
        }
    }
}
