//! Checks what every operation must pass, then calls its handler.

use futures_util::FutureExt;
use futures_util::future::BoxFuture;

use super::{Context, acl, buckets, cors, get_object, listing, origin, put_object, settings};
use crate::dialect::Reply;
use crate::model::Result;
use crate::model::operation::{Need, Operation};

pub async fn run(cx: &Context<'_>) -> Result<Reply> {
    cx.dialect.check_address(cx.target, cx.route.bucket.as_deref(), cx.app.options.strict)?;
    match cx.operation.need() {
        Need::Account => cx.authorize_on_account()?,
        Need::Ownership | Need::BucketGrant(_) => cx.authorize(cx.operation, cx.bucket()?, cx.key(), None).await?,
        Need::ObjectGrant(_) | Need::DependsOnBody => {}
    }
    handler(cx).await
}

/// Boxed one by one, so that a request does not pay for the largest handler's state.
fn handler<'a>(cx: &'a Context<'_>) -> BoxFuture<'a, Result<Reply>> {
    match cx.operation {
        Operation::ListBuckets => async { buckets::list(cx) }.boxed(),
        Operation::CreateBucket => buckets::create(cx).boxed(),
        Operation::HeadBucket => async { buckets::head(cx) }.boxed(),
        Operation::DeleteBucket => buckets::delete(cx).boxed(),
        Operation::GetBucketLocation => async { buckets::location(cx) }.boxed(),
        Operation::ListObjects => listing::objects(cx).boxed(),
        Operation::GetBucketAcl => async { acl::get_for_bucket(cx) }.boxed(),
        Operation::PutBucketAcl => acl::put_for_bucket(cx).boxed(),
        Operation::GetSetting(setting) | Operation::PutSetting(setting) | Operation::DeleteSetting(setting) => {
            settings::handle(cx, setting)
        }
        Operation::GetObject => origin::get_or_pull(cx).boxed(),
        Operation::OptionsObject => async { cors::preflight(cx) }.boxed(),
        Operation::HeadObject => get_object::head(cx).boxed(),
        Operation::PutObject => put_object::put(cx).boxed(),
        Operation::DeleteObject => put_object::delete(cx).boxed(),
        Operation::GetObjectAcl => acl::get_for_object(cx).boxed(),
        Operation::PutObjectAcl => acl::put_for_object(cx).boxed(),
        Operation::RestoreObject => put_object::restore(cx).boxed(),
    }
}
