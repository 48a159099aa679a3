//! The bucket operations that only OSS has. Requests in other dialects are never routed here.

use crate::api::request::Context;
use crate::dialect::{Reply, oss_reports};
use crate::model::settings::quotas::RateLimits;
use crate::model::{Code, Result};

/// Serves `DescribeRegions` (`GET /?regions` on the service host).
pub fn regions(cx: &Context) -> Result<Reply> {
    oss_reports::regions(cx.head().param("regions")).map(Reply::xml)
}

/// Serves `GetUserQosInfo` (`GET /?qosInfo` on the service host). An account has no limits here.
pub fn account_limits(cx: &Context) -> Result<Reply> {
    let mut xml = cx.profile.document("QoSConfiguration");
    xml.text("Region", cx.dialect.buckets.location(cx.request.region_for_new_bucket()));
    xml.with_fields(&RateLimits::default()).map(Reply::xml)
}

/// Serves the reads of features that cannot be turned on in localcos. Tools read them to learn that they are off.
pub fn never_set(cx: &Context) -> Result<Reply> {
    cx.bucket()?;
    Err(Code::NoSuchConfiguration.because("the bucket does not have this feature, and localcos cannot turn it on"))
}

/// Serves `GetBucketInfo` (`GET /?bucketInfo`).
pub fn info(cx: &Context) -> Result<Reply> {
    Ok(Reply::xml(oss_reports::bucket_info(&cx.request.with_reported_region(cx.bucket()?), cx.head(), cx.target())))
}

/// Serves `GetBucketStat` (`GET /?stat`), which reports the bucket's storage usage.
pub async fn stat(cx: Context) -> Result<Reply> {
    Ok(Reply::xml(oss_reports::bucket_stat(&cx.engine().usage(cx.bucket()?).await?)))
}

/// Serves `ListLiveChannel` (`GET /?live`). The list is always empty, because localcos cannot create live channels. The
/// operation exists because tools list the channels before they delete a bucket.
pub fn live_channels(cx: &Context) -> Result<Reply> {
    let mut xml = cx.profile.document("ListLiveChannelResult");
    let param = |name| cx.head().param(name).unwrap_or_default();
    xml.text("Prefix", param("prefix"))
        .text("Marker", param("marker"))
        .text("MaxKeys", cx.head().number_param("max-keys")?.unwrap_or(100_u32))
        .text("IsTruncated", false);
    Ok(Reply::xml(xml))
}
