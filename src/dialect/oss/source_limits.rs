//! Implements the `x-oss-ac-*` parameters, with which a signed URL works only for callers in one network.
//!
//! Follows OSS's "Include a V1 signature in a URL" page. The signer signs the network's address, but leaves it out of
//! the URL. OSS puts the caller's masked address in its place, so the signature matches only inside that network.

use std::net::{IpAddr, Ipv4Addr};

use crate::dialect::{Head, Restriction};
use crate::model::Code;

const SOURCE_IP: &str = "x-oss-ac-source-ip";
const SUBNET_MASK: &str = "x-oss-ac-subnet-mask";

/// Returns the request with the caller's network in its query, if the URL has a mask and leaves the address out.
pub fn with_caller_network(head: &Head) -> Option<Head> {
    let network = caller_network(head).filter(|_| !head.has_param(SOURCE_IP))?;
    let mut head = head.clone();
    head.query.push((SOURCE_IP.into(), network.to_string().into()));
    Some(head)
}

/// Returns the text to add to the reason for a wrong signature, which may be right for another network.
pub fn mismatch_hint(head: &Head) -> Option<String> {
    let network = caller_network(head)?;
    Some(format!(
        "; the URL has {SUBNET_MASK}, so it works for this caller only if it was signed for {SOURCE_IP}={network}"
    ))
}

/// Refuses a caller outside the network, if the URL states the network's address. This is only a restriction, because
/// an application signs for its users' public addresses, and a local caller never has one.
pub fn restriction(head: &Head) -> Option<Restriction> {
    let stated = head.param(SOURCE_IP)?;
    let network = caller_network(head);
    let is_inside = network.is_some() && network == stated.parse().ok().and_then(|address| masked(head, address));
    let reason = format!("the URL is only for callers in the network of {stated}, and the caller is {}", head.peer.ip);
    (!is_inside).then(|| Restriction::refusal("other network", Code::SignatureDoesNotMatch.because(reason)))
}

fn caller_network(head: &Head) -> Option<Ipv4Addr> {
    head.param(SUBNET_MASK).or(head.param(SOURCE_IP))?;
    let forwarded = head.header("x-forwarded-for").filter(|_| head.param("x-oss-ac-forward-allow") == Some("true"));
    let forwarded = forwarded.and_then(|list| list.split(',').next()?.trim().parse().ok());
    match forwarded.unwrap_or(head.peer.ip).to_canonical() {
        IpAddr::V4(address) => masked(head, address),
        IpAddr::V6(_) => None,
    }
}

/// Keeps as many leading bits of `address` as the URL's mask states, or all of them if the URL has no mask.
fn masked(head: &Head, address: Ipv4Addr) -> Option<Ipv4Addr> {
    let length: u32 = head.param(SUBNET_MASK).map_or(Some(32), |text| text.parse().ok())?;
    Some(address & Ipv4Addr::from_bits(u32::MAX.checked_shl(32_u32.checked_sub(length)?).unwrap_or(0)))
}
