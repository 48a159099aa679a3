//! COS's host names.

use crate::dialect::address::{Endpoint, VendorHost, labels_in};

const API_DOMAIN: &str = "tencentcloudapi.com";
pub const DOMAINS: [&str; 4] = ["myqcloud.com", "tencentcos.cn", API_DOMAIN, "sts.api.qcloud.com"];
pub const STORAGE_HOSTS: &str = concat!(
    r"(.*\.)?((cos|cosv6|cos-[^.]*|ci|pic|file)\.[^.]+|cos[^.]*|pic[^.]*|ci|file|image|cn-[^.]*|sg)",
    r"\.(myqcloud\.com|tencentcos\.cn)|sts\.(.*\.)?tencentcloudapi\.com|sts\.api\.qcloud\.com"
);

pub fn parse(name: &str) -> Option<VendorHost<'_>> {
    if let Some(labels) = labels_in(name, &[API_DOMAIN]) {
        return (labels.split('.').next() == Some("sts")).then(VendorHost::default);
    }
    let mut labels = labels_in(name, &DOMAINS)?.split('.');
    let (bucket, region, endpoint) = match (labels.next()?, labels.next(), labels.next(), labels.next()) {
        ("service", Some(api), None, _) if is_api(api) => (None, None, Endpoint::Api),
        (api, Some(region), None, _) if is_api(api) => (None, Some(region), Endpoint::Api),
        (bucket, Some(api), Some("accelerate"), None) if is_api(api) => (Some(bucket), None, Endpoint::Accelerate),
        (bucket, Some(api), Some(region), None) if is_api(api) => (Some(bucket), Some(region), Endpoint::Api),
        (bucket, Some("cos-website"), Some(region), None) => (Some(bucket), Some(region), Endpoint::Website),
        (bucket, Some("file"), None, _) => (Some(bucket), None, Endpoint::Cdn),
        (_, Some("file" | "ci" | "pic" | "cos-control"), ..) | ("ci", ..) => (None, None, Endpoint::OtherProduct),
        (bucket, Some(legacy), None, _) => (Some(bucket), Some(legacy_region(legacy)?), Endpoint::Api),
        _ => return None,
    };
    Some(VendorHost { bucket, region, endpoint })
}

fn is_api(label: &str) -> bool {
    matches!(label, "cos" | "cos-internal" | "cos-dualstack" | "cosv6" | "cos-cdc")
}

fn legacy_region(label: &str) -> Option<&'static str> {
    Some(match label {
        "cn-north" => "ap-beijing-1",
        "cn-south" => "ap-guangzhou",
        "cn-south-2" => "ap-guangzhou-2",
        "cn-east" => "ap-shanghai",
        "cn-southwest" => "ap-chengdu",
        "sg" => "ap-singapore",
        _ => return None,
    })
}
