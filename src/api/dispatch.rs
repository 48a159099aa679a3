//! Checks what every operation must pass, then calls its handler.

use futures_util::FutureExt;
use futures_util::future::BoxFuture;

use super::{
    Context, acl, annotations, buckets, copy, cors, delete, get_object, intent, listing, multipart, origin, put_object,
    settings, symlink, website,
};
use crate::dialect::Reply;
use crate::dialect::address::Endpoint;
use crate::model::operation::{Operation, Requirement};
use crate::model::settings::Activation;
use crate::model::{Code, Error, Result};

pub async fn run(cx: &Context<'_>) -> Result<Reply> {
    admit(cx).await?;
    handler(cx).await
}

pub async fn admit(cx: &Context<'_>) -> Result<()> {
    cx.dialect.check_address(cx.target, cx.route.bucket.as_deref(), cx.app.options.strict)?;
    cx.dialect.check_headers(cx.head, cx.route.bucket.as_deref(), cx.operation, cx.app.options.strict)?;
    intent::check(cx.head, cx.dialect, cx.operation)?;
    if cx.target.endpoint == Endpoint::Accelerate {
        check_accelerate(cx)?;
    }
    match cx.operation.requirement() {
        Requirement::Account => cx.authorize_on_account(),
        Requirement::Ownership | Requirement::BucketGrant(_) => cx.authorize(cx.own_act()?, None).await,
        Requirement::ObjectGrant(_) => cx.check_referer(),
        Requirement::DependsOnBody => Ok(()),
    }
}

fn check_accelerate(cx: &Context<'_>) -> Result<()> {
    use Operation::{
        AbortMultipartUpload, CompleteMultipartUpload, GetObject, HeadObject, InitiateMultipartUpload,
        ListMultipartUploads, ListParts, OptionsObject, PostObject, PutObject, UploadPart,
    };
    let is_enabled =
        cx.bucket()?.settings.accelerate.as_ref().is_some_and(|accelerate| accelerate.status == Activation::Enabled);
    Code::BucketAccelerateNotEnabled
        .unless(is_enabled, "the bucket does not have acceleration enabled; use PUT ?accelerate")?;
    let offered = [
        GetObject,
        HeadObject,
        PutObject,
        PostObject,
        OptionsObject,
        InitiateMultipartUpload,
        UploadPart,
        ListParts,
        CompleteMultipartUpload,
        AbortMultipartUpload,
        ListMultipartUploads,
    ];
    Code::ActionAccelerateNotSupported
        .unless(offered.contains(&cx.operation), "the accelerate host serves only uploads and downloads")
}

/// Boxed one by one, so that a request does not pay for the largest handler's state.
fn handler<'a>(cx: &'a Context<'_>) -> BoxFuture<'a, Result<Reply>> {
    match cx.operation {
        Operation::GetObject | Operation::HeadObject if cx.target.endpoint == Endpoint::Website => {
            website::serve(cx).boxed()
        }
        Operation::GetObject => origin::get_or_pull(cx).boxed(),
        Operation::HeadObject => get_object::get(cx, cx.key()).boxed(),
        Operation::GetObjectMeta => get_object::summary(cx).boxed(),
        Operation::GetBucketInfo => async { buckets::info(cx) }.boxed(),
        Operation::GetBucketStat => buckets::stat(cx).boxed(),
        Operation::ListLiveChannel => async { buckets::live_channels(cx) }.boxed(),
        Operation::PutObject => put_object::put(cx).boxed(),
        Operation::AppendObject => put_object::append(cx).boxed(),
        Operation::CopyObject => copy::object(cx).boxed(),
        Operation::DeleteObject => delete::one(cx).boxed(),
        Operation::DeleteObjects => delete::many(cx).boxed(),
        Operation::RestoreObject => put_object::restore(cx).boxed(),
        Operation::OptionsObject => async { cors::preflight(cx) }.boxed(),
        Operation::GetObjectAcl => acl::get_for_object(cx).boxed(),
        Operation::PutObjectAcl => acl::put_for_object(cx).boxed(),
        Operation::GetObjectTagging => annotations::get_tags(cx).boxed(),
        Operation::PutObjectTagging | Operation::DeleteObjectTagging => annotations::set_tags(cx).boxed(),
        Operation::GetObjectRetention => annotations::get_retention(cx).boxed(),
        Operation::PutObjectRetention => annotations::put_retention(cx).boxed(),
        Operation::GetSymlink => symlink::get(cx).boxed(),
        Operation::PutSymlink => symlink::put(cx).boxed(),
        Operation::InitiateMultipartUpload => multipart::initiate(cx).boxed(),
        Operation::UploadPart => multipart::upload_part(cx).boxed(),
        Operation::UploadPartCopy => copy::part(cx).boxed(),
        Operation::ListParts => multipart::list_parts(cx).boxed(),
        Operation::CompleteMultipartUpload => multipart::complete(cx).boxed(),
        Operation::AbortMultipartUpload => multipart::abort(cx).boxed(),
        Operation::ListBuckets => async { buckets::list(cx) }.boxed(),
        Operation::CreateBucket => buckets::create(cx).boxed(),
        Operation::HeadBucket => async { buckets::head(cx) }.boxed(),
        Operation::DeleteBucket => buckets::delete(cx).boxed(),
        Operation::GetBucketLocation => async { buckets::location(cx) }.boxed(),
        Operation::ListObjects => listing::objects(cx).boxed(),
        Operation::ListObjectsV2 => listing::objects_v2(cx).boxed(),
        Operation::ListObjectVersions => listing::versions(cx).boxed(),
        Operation::ListMultipartUploads => listing::uploads(cx).boxed(),
        Operation::GetBucketAcl => async { acl::get_for_bucket(cx) }.boxed(),
        Operation::PutBucketAcl => acl::put_for_bucket(cx).boxed(),
        Operation::PostBucketInventory => settings::collections::inventory(cx).boxed(),
        Operation::GetSetting(setting) | Operation::PutSetting(setting) | Operation::DeleteSetting(setting) => {
            settings::handle(cx, setting)
        }
        Operation::PostObject | Operation::GetFederationToken | Operation::AssumeRole => {
            async { Err(Error::internal("an operation that is signed in its body was dispatched by its head")) }.boxed()
        }
    }
}
