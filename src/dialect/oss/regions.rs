//! Lists OSS's public regions and their endpoints. Follows OSS's `DescribeRegions` and "Regions and endpoints" pages.

use super::profile::{DOMAIN, PROFILE};
use crate::dialect::Xml;
use crate::model::{Code, Result, ensure};

#[rustfmt::skip]
pub const REGIONS: [&str; 24] = [
    "cn-hangzhou", "cn-shanghai", "cn-qingdao", "cn-beijing", "cn-zhangjiakou", "cn-huhehaote", "cn-wulanchabu",
    "cn-shenzhen", "cn-heyuan", "cn-guangzhou", "cn-chengdu", "cn-hongkong", "us-west-1", "us-east-1",
    "ap-northeast-1", "ap-northeast-2", "ap-southeast-1", "ap-southeast-3", "ap-southeast-5", "ap-southeast-6",
    "ap-southeast-7", "eu-central-1", "eu-west-1", "me-east-1",
];

/// Returns the document that describes every region, or only the `wanted` region.
pub fn describe(wanted: Option<&str>) -> Result<Xml> {
    let mut locations = REGIONS.map(|region| format!("oss-{region}")).to_vec();
    locations.retain(|location| wanted.is_none_or(|wanted| wanted == location));
    ensure!(
        !locations.is_empty(),
        Code::NoSuchRegion,
        "the regions parameter must name a known region, such as oss-cn-hangzhou"
    );
    let mut xml = PROFILE.document("RegionInfoList");
    xml.each("RegionInfo", locations, |xml, location| {
        xml.text("Region", &location)
            .text("InternetEndpoint", format_args!("{location}.{DOMAIN}"))
            .text("InternalEndpoint", format_args!("{location}-internal.{DOMAIN}"))
            .text("AccelerateEndpoint", format_args!("oss-accelerate.{DOMAIN}"))
    });
    Ok(xml)
}
