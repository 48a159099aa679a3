//! The storage API's entry point, which verifies the signature, runs the checks in `request/admission.rs`, and calls
//! the operation's handler.

use std::sync::Arc;

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, ready};

use super::multipart::parts::{ListParts, PartNumber};
use super::object::copy::CopyObject;
use super::object::get::GetObject;
use super::object::put::{AppendObject, PutObject};
use super::request::admission::admit;
use super::request::caller::authenticate;
use super::request::{Context, KeyEncoding, Listing, ParsedRequest, Payload, RequestBody, new_object};
use super::response::{Outcome, finish, refuse};
use super::{bucket, cors, images, multipart, object, sts};
use crate::access::Caller;
use crate::dialect::Reply;
use crate::engine::ListingLag;
use crate::model::{Operation, Result};

/// Serves one storage request. `listing_lag` makes a listing show an earlier state of the bucket, and is set when a
/// test injects a `stale-listing` fault.
pub async fn serve(
    request: Arc<ParsedRequest>,
    body: axum::body::Body,
    listing_lag: Option<Arc<ListingLag>>,
) -> Outcome {
    let body = RequestBody::new(body, &request.head.headers);
    let caller = match request.operation {
        Ok(operation) if operation.is_signed_in_body() => Ok(Caller::Anonymous),
        _ => authenticate(&request),
    };
    let mut cx = match (caller, request.operation.clone()) {
        (Ok(caller), Ok(operation)) => Context { listing_lag, ..Context::new(request, caller, operation) },
        (Ok(caller), Err(error)) => return finish(request, caller, Err(error)),
        (Err(error), _) => return refuse(request, error),
    };
    let handled = admit_and_handle(&mut cx, body).await;
    finish(cx.request, cx.caller, handled)
}

async fn admit_and_handle(cx: &mut Context, body: RequestBody) -> Result<Reply> {
    // An upload form or an STS call carries its signature in the body. The handler then authenticates the caller,
    // stores the caller in `cx`, and does the access checks itself.
    let mut caution = None;
    if !cx.operation.is_signed_in_body() {
        bucket::automatic::create_if_missing(cx).await?;
        caution = admit(cx).await?;
    }
    call_handler(cx, body)?.await.map(|reply| reply.with_cautions(caution))
}

/// The routing table. Each arm parses its operation's input, and passes it to the handler.
fn call_handler(cx: &mut Context, body: RequestBody) -> Result<BoxFuture<'_, Result<Reply>>> {
    Ok(match cx.operation {
        Operation::GetObject | Operation::HeadObject => object::get::serve(cx.clone(), GetObject::parse(cx))?,
        Operation::GetObjectMeta => object::meta::get_object_meta(cx.clone(), cx.resource()?).boxed(),
        Operation::PutObject => {
            object::put::put_object(cx.clone(), PutObject::parse(cx)?, Payload::new(cx, body)).boxed()
        }
        Operation::PostObject => object::post::post_object(cx, body).boxed(),
        Operation::AppendObject => {
            object::put::append_object(cx.clone(), AppendObject::parse(cx)?, Payload::new(cx, body)).boxed()
        }
        Operation::CopyObject => object::copy::copy_object(cx.clone(), CopyObject::parse(cx)?).boxed(),
        Operation::DeleteObject => object::delete::delete_object(cx.clone(), cx.resource()?).boxed(),
        Operation::DeleteObjects => {
            object::delete::delete_objects(cx.clone(), KeyEncoding::parse(cx)?, Payload::new(cx, body)).boxed()
        }
        Operation::RestoreObject => {
            object::restore::restore_object(cx.clone(), cx.resource()?, Payload::new(cx, body)).boxed()
        }
        Operation::CleanRestoredObject => object::restore::clean_restored_object(cx.clone(), cx.resource()?).boxed(),
        Operation::ProcessObject => {
            images::save::process_object(cx.clone(), cx.resource()?, Payload::new(cx, body)).boxed()
        }
        Operation::OptionsObject => ready(cors::preflight(cx)).boxed(),
        Operation::GetObjectAcl => object::acl::get(cx.clone(), cx.resource()?).boxed(),
        Operation::PutObjectAcl => object::acl::put(cx.clone(), cx.resource()?, Payload::new(cx, body)).boxed(),
        Operation::GetObjectTagging => object::tagging::get(cx.clone(), cx.resource()?).boxed(),
        Operation::PutObjectTagging | Operation::DeleteObjectTagging => {
            object::tagging::set(cx.clone(), cx.resource()?, Payload::new(cx, body)).boxed()
        }
        Operation::GetObjectRetention => object::retention::get(cx.clone(), cx.resource()?).boxed(),
        Operation::PutObjectRetention => {
            object::retention::put(cx.clone(), cx.resource()?, Payload::new(cx, body)).boxed()
        }
        Operation::GetSymlink => object::symlink::get(cx.clone(), cx.resource()?).boxed(),
        Operation::PutSymlink => object::symlink::put(cx.clone()).boxed(),
        Operation::InitiateMultipartUpload => {
            multipart::uploads::initiate(cx.clone(), KeyEncoding::parse(cx)?, new_object::parse(cx)?).boxed()
        }
        Operation::CompleteMultipartUpload => multipart::uploads::complete(cx.clone(), Payload::new(cx, body)).boxed(),
        Operation::AbortMultipartUpload => multipart::uploads::abort(cx.clone()).boxed(),
        Operation::ListMultipartUploads => multipart::uploads::list(cx.clone(), Listing::parse(cx)?).boxed(),
        Operation::UploadPart => {
            multipart::parts::upload(cx.clone(), PartNumber::parse(cx)?, Payload::new(cx, body)).boxed()
        }
        Operation::UploadPartCopy => multipart::parts::copy(cx.clone(), PartNumber::parse(cx)?).boxed(),
        Operation::ListParts => multipart::parts::list(cx.clone(), ListParts::parse(cx)?).boxed(),
        Operation::ListBuckets => ready(bucket::buckets::list(cx)).boxed(),
        Operation::CreateBucket => bucket::buckets::create(cx.clone(), Payload::new(cx, body)).boxed(),
        Operation::HeadBucket => ready(bucket::buckets::head(cx)).boxed(),
        Operation::DeleteBucket => bucket::buckets::delete(cx.clone()).boxed(),
        Operation::GetBucketLocation => ready(bucket::buckets::location(cx)).boxed(),
        Operation::GetBucketInfo => ready(bucket::oss::info(cx)).boxed(),
        Operation::GetBucketStat => bucket::oss::stat(cx.clone()).boxed(),
        Operation::ListLiveChannel => ready(bucket::oss::live_channels(cx)).boxed(),
        Operation::ListObjects => bucket::listing::objects(cx.clone(), Listing::parse(cx)?).boxed(),
        Operation::ListObjectsV2 => bucket::listing::objects_v2(cx.clone(), Listing::parse(cx)?).boxed(),
        Operation::ListObjectVersions => bucket::listing::versions(cx.clone(), Listing::parse(cx)?).boxed(),
        Operation::GetBucketAcl => ready(bucket::acl::get(cx)).boxed(),
        Operation::PutBucketAcl => bucket::acl::put(cx.clone(), Payload::new(cx, body)).boxed(),
        Operation::GetBucketPolicyStatus => ready(bucket::settings::policy::status(cx)).boxed(),
        Operation::InitiateBucketWorm => bucket::settings::worm::initiate(cx.clone(), Payload::new(cx, body)).boxed(),
        Operation::AbortBucketWorm => bucket::settings::worm::abort(cx.clone()).boxed(),
        Operation::CompleteBucketWorm => bucket::settings::worm::complete(cx.clone()).boxed(),
        Operation::ExtendBucketWorm => bucket::settings::worm::extend(cx.clone(), Payload::new(cx, body)).boxed(),
        Operation::GetBucketWorm => ready(bucket::settings::worm::get(cx)).boxed(),
        Operation::ListCname => ready(bucket::settings::cnames::list(cx)).boxed(),
        Operation::PutCname => bucket::settings::cnames::put(cx.clone(), Payload::new(cx, body)).boxed(),
        Operation::DeleteCname => bucket::settings::cnames::delete(cx.clone(), Payload::new(cx, body)).boxed(),
        Operation::CreateCnameToken => {
            bucket::settings::cnames::create_token(cx.clone(), Payload::new(cx, body)).boxed()
        }
        Operation::GetCnameToken => ready(bucket::settings::cnames::get_token(cx)).boxed(),
        Operation::GetBucketReplicationProgress | Operation::GetMetaQueryStatus => {
            ready(bucket::oss::never_set(cx)).boxed()
        }
        Operation::GetUserQosInfo => ready(bucket::oss::account_limits(cx)).boxed(),
        Operation::DescribeRegions => ready(bucket::oss::regions(cx)).boxed(),
        Operation::GetPublicAccessBlock | Operation::PutPublicAccessBlock | Operation::DeletePublicAccessBlock => {
            bucket::settings::public_access::of_account(cx.clone(), Payload::new(cx, body)).boxed()
        }
        Operation::PostBucketInventory => {
            bucket::settings::inventory::serve(cx.clone(), Payload::new(cx, body)).boxed()
        }
        Operation::GetSetting(setting) | Operation::PutSetting(setting) | Operation::DeleteSetting(setting) => {
            bucket::settings::serve(cx.clone(), setting, Payload::new(cx, body))
        }
        Operation::GetFederationToken | Operation::AssumeRole | Operation::GetCallerIdentity => {
            sts::serve(cx, body).boxed()
        }
    })
}
