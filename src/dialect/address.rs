//! Works out which bucket and key a request names, and which dialect the request is in.

use std::borrow::Cow;
use std::sync::{Arc, LazyLock};

use regex_lite::Regex;

use crate::dialect::{ALL, AddressingStyle, Dialect, Endpoint, Head, ServerHosts, Target, VendorHost};
use crate::engine::Buckets;
use crate::model::host::{split_port, subdomain_of_any};
use crate::model::settings::domains::{DomainStatus, DomainType};
use crate::model::text::{decode, decode_form, split_at_byte};
use crate::model::{Bucket, Code, Result, Vendor, find_bucket};

/// The result of [`resolve`].
pub struct Address {
    pub dialect: &'static Dialect,
    pub target: Target,
    /// The bucket that `target` names, if the bucket exists.
    pub bucket: Option<Arc<Bucket>>,
    /// An error if the path or the query cannot be decoded.
    pub validity: Result<()>,
}

/// Parses `name`, which must be in lower case, if it is a vendor's host that this server emulates.
pub fn vendor_host(name: &str) -> Option<(&'static Dialect, VendorHost<'_>)> {
    ALL.into_iter()
        .find_map(|dialect| Some((dialect, dialect.addressing.parse_host(name)?)))
        .or_else(|| unimplemented_host(name))
}

/// Returns whether `name` is a vendor's storage or STS host, or a bucket's custom domain. Such a name leads to the real
/// cloud unless it is redirected to this server. `name` must be in lower case.
pub fn is_emulated(name: &str, own: &ServerHosts, buckets: &Buckets) -> bool {
    vendor_host(name).is_some() || own.custom_domains(buckets).any(|domain| domain.eq_ignore_ascii_case(name))
}

/// Recognises a vendor's host that matches [`storage_hosts`] but that no dialect can parse. The host is marked as
/// `Endpoint::OtherProduct`, so that its requests are handled here and do not reach the real cloud.
fn unimplemented_host(name: &str) -> Option<(&'static Dialect, VendorHost<'_>)> {
    static PATTERN: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(&format!("^({})$", storage_hosts())).ok());
    let dialect = ALL.into_iter().find(|dialect| subdomain_of_any(name, dialect.profile.domains).is_some())?;
    let host = VendorHost { endpoint: Endpoint::OtherProduct, ..VendorHost::default() };
    PATTERN.as_ref()?.is_match(name).then_some((dialect, host))
}

/// Returns a regular expression that matches every vendor's storage and STS hosts.
pub fn storage_hosts() -> String {
    ALL.iter().filter_map(|dialect| dialect.profile.storage_hosts).collect::<Vec<_>>().join("|")
}

/// Returns a regular expression that matches the [`storage_hosts`] and `custom_domains`.
pub fn captured_hosts(custom_domains: &[String]) -> String {
    let domains = custom_domains.iter().map(|domain| regex_lite::escape(domain));
    std::iter::once(storage_hosts()).chain(domains).collect::<Vec<_>>().join("|")
}

/// Returns the storage and STS hosts as glob patterns. `capture/browser.rs` puts them in Chromium's host resolver
/// rules.
pub fn storage_host_globs() -> impl Iterator<Item = String> {
    ALL.into_iter()
        .flat_map(|dialect| dialect.profile.host_globs)
        .flat_map(|(labels, domain)| labels.iter().map(move |label| format!("{label}.{domain}")))
}

/// Returns `host` in lower case, without its port or a trailing dot.
pub fn host_name(host: &str) -> Cow<'_, str> {
    let name = split_port(host).0.trim_end_matches('.');
    if name.bytes().any(|byte| byte.is_ascii_uppercase()) { name.to_ascii_lowercase().into() } else { name.into() }
}

fn custom_domain<'a>(name: &str, own: &'a ServerHosts, buckets: &'a Buckets) -> Option<VendorHost<'a>> {
    let declared = own.domains.get(name);
    let mut candidates = buckets.values().filter(|bucket| declared.is_none_or(|declared| *declared == bucket.name));
    let bound = candidates.find_map(|bucket| Some((&bucket.name, bucket.settings.domains.as_ref()?.rule_for(name)?)));
    let (bucket, endpoint) = match bound {
        None => (declared?, Endpoint::Api),
        Some((_, rule)) if rule.status == DomainStatus::Disabled => return None,
        Some((bucket, rule)) => match rule.r#type {
            DomainType::Rest => (bucket, Endpoint::Api),
            DomainType::Website => (bucket, Endpoint::Website),
            DomainType::Accelerate => (bucket, Endpoint::Accelerate),
        },
    };
    Some(VendorHost { bucket: Some(bucket), region: None, endpoint })
}

/// Chooses the dialect of an unsigned request. A read uses `default`. A write uses the dialect whose own headers it
/// has, such as `x-oss-acl`. Any other dialect would ignore those headers: a copy would be treated as an empty upload,
/// and an ACL would be lost.
fn unsigned_dialect(head: &Head, default: &'static Dialect) -> &'static Dialect {
    if head.method.is_safe() {
        return default;
    }
    let has_vendor_headers =
        |dialect: &&Dialect| head.headers.keys().any(|name| name.as_str().starts_with(dialect.profile.names.prefix));
    std::iter::once(default).chain(ALL).find(has_vendor_headers).unwrap_or(default)
}

/// Finds a request's target (its bucket and key) and its dialect. The first of these that applies decides the dialect:
/// the signature, `aws-chunked` framing, a write's vendor headers, the host, and the bucket's vendor. The default is
/// COS.
pub fn resolve(head: &Head, own: &ServerHosts, buckets: &Buckets) -> Address {
    let name = host_name(head.host());
    let (host_dialect, vendor) = vendor_host(&name).unzip();
    let mut target = Target { vendor: host_dialect.map(|dialect| dialect.profile.vendor), ..Target::default() };
    let is_unknown = vendor.is_none() && !own.contains(&name);
    let custom = if is_unknown { custom_domain(&name, own, buckets) } else { None };
    let host = vendor.or(custom).unwrap_or_else(|| VendorHost {
        bucket: if is_unknown { own.bucket_in(&name, buckets) } else { None },
        ..VendorHost::default()
    });
    (target.endpoint, target.region) = (host.endpoint, host.region.map(Into::into));

    let raw_path = head.uri.path();
    if let Some(bucket) = host.bucket {
        (target.bucket, target.style) =
            (bucket.into(), if custom.is_some() { AddressingStyle::Domain } else { AddressingStyle::Host });
    } else {
        let first = decode(before_slash(after_slash(raw_path))).unwrap_or_default();
        target.bucket = before_slash(&first).into();
    }
    let bucket = find_bucket(buckets, &target.bucket).cloned();

    let signed = ALL.into_iter().find(|dialect| dialect.signatures.is_signed(head)).or_else(|| {
        ALL.into_iter().find(|dialect| dialect.checksums.is_some_and(|checksums| checksums.is_framed(head)))
    });
    let dialect = signed.unwrap_or_else(|| {
        unsigned_dialect(
            head,
            host_dialect.unwrap_or_else(|| super::of(bucket.as_ref().map_or(Vendor::Cos, |bucket| bucket.vendor))),
        )
    });
    let dialect = super::at_target(dialect, &target, bucket.as_deref());

    let path = if dialect.profile.plus_in_path_is_space { decode_form(raw_path) } else { decode(raw_path) };
    let path = path.filter(|path| path.starts_with('/'));
    let validity = if path.is_some() && head.query_is_valid {
        Ok(())
    } else {
        Err(Code::InvalidURI.because("the path or the query is not UTF-8 once decoded"))
    };
    target.path = path.map_or_else(|| "/".to_owned(), Cow::into_owned);
    let rest = &target.path[1..];
    if target.style == AddressingStyle::Path { after_slash(rest) } else { rest }.clone_into(&mut target.key);
    Address { dialect, target, bucket, validity }
}

fn before_slash(text: &str) -> &str {
    split_at_byte(text, b'/').map_or(text, |(before, _)| before)
}

fn after_slash(text: &str) -> &str {
    split_at_byte(text, b'/').map_or("", |(_, after)| after)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The code that `capture/hooks/` loads into a user's program recognises a storage host by the regular expression
    /// alone. The server uses `vendor_host`, so the two must agree.
    #[test]
    fn pattern_and_parsers_agree_on_which_hosts_are_storage() {
        let pattern = Regex::new(&format!("^({})$", storage_hosts())).unwrap();
        let storage = "b-1.cos.ap-beijing.myqcloud.com cos.ap-beijing.myqcloud.com service.cos.myqcloud.com \
            b-1.cos.accelerate.myqcloud.com b-1.cos-website.ap-beijing.myqcloud.com b-1.cn-south-2.myqcloud.com \
            b-1.cos-internal.ap-beijing.tencentcos.cn b-1.cosv6.ap-beijing.myqcloud.com b-1.sg.myqcloud.com \
            b-1.file.myqcloud.com b-1.ci.ap-beijing.myqcloud.com ci.ap-beijing.myqcloud.com b-1.cosgz.myqcloud.com \
            sts.tencentcloudapi.com sts.internal.tencentcloudapi.com oss-cn-hangzhou.aliyuncs.com oss.aliyuncs.com \
            b.oss-cn-hangzhou-internal.aliyuncs.com b.s3.oss-cn-hangzhou.aliyuncs.com b.cn-hangzhou.oss.aliyuncs.com \
            b.oss-accelerate.aliyuncs.com \
            b-1.file.ap-beijing.myqcloud.com b-1.ci.myqcloud.com cos-internal.ap-beijing.tencentcos.cn \
            sts-vpc.aliyuncs.com sts.api.qcloud.com sts.aliyuncs.com sts-vpc.cn-hangzhou.aliyuncs.com";
        let other = "rm-1.mysql.rds.aliyuncs.com oss-app.redis.rds.aliyuncs.com registry.cn-hangzhou.aliyuncs.com \
            dysmsapi.aliyuncs.com cvm.tencentcloudapi.com gz-cdb-1.sql.myqcloud.com mirrors.myqcloud.com \
            cos.ap-beijing.myqcloud.com.example oss.notaliyuncs.com myqcloud.com";
        for (names, expected) in [(storage, true), (other, false)] {
            for name in names.split_whitespace() {
                assert_eq!((pattern.is_match(name), vendor_host(name).is_some()), (expected, expected), "{name}");
                // The globs wrongly match one Redis host, because the `*` in `oss-*` also matches dots.
                let is_globbed = storage_host_globs().any(|glob| crate::model::wildcard::matches(&glob, name));
                assert_eq!(is_globbed, expected || name == "oss-app.redis.rds.aliyuncs.com", "{name}");
            }
        }
    }
}
