//! Reads, binds and removes a bucket's custom domains.

use super::document::Document;
use crate::api::ALIBABA_KEY_HOST;
use crate::api::request::{Context, Payload};
use crate::dialect::address::vendor_host;
use crate::dialect::{Reply, ServerHosts, xml};
use crate::engine::Buckets;
use crate::model::settings::domains::Domains;
use crate::model::{Bucket, Code, Result, ensure};

/// Serves COS's `GetBucketDomain`, `PutBucketDomain` and `DeleteBucketDomain` (`/?domain`).
pub async fn serve(cx: Context, body: Payload) -> Result<Reply> {
    let document = Document {
        parse: |cx, body, root| {
            let document = xml::parse(body, root)?;
            check_undeclared(&document, cx.bucket()?, &cx.app().options.server_hosts)?;
            Ok(Some(document))
        },
        ..Document::new("DomainConfiguration", |bucket| &mut bucket.settings.domains, check)
    };
    document.when_unset(Code::DomainConfigNotFoundError).serve(cx, body).await
}

/// Validates the document, and rejects a domain that belongs to a vendor or to another bucket.
pub(super) fn check(document: &mut Domains, bucket: &Bucket, buckets: &Buckets) -> Result<()> {
    document.validate()?;
    for rule in &document.rules {
        let name = rule.name.to_ascii_lowercase();
        // A domain whose first label is another bucket's name would take over that bucket's address.
        let names_other_bucket =
            name.split('.').next().is_some_and(|label| label != bucket.name && buckets.contains_key(label));
        let is_available = vendor_host(&name).is_none() && name != ALIBABA_KEY_HOST && !names_other_bucket;
        ensure!(
            is_available,
            Code::InvalidArgument,
            "a custom domain cannot be a vendor's host or another bucket's host"
        );
        let is_bound = |other: &&std::sync::Arc<Bucket>| {
            other.id != bucket.id
                && other.settings.domains.as_ref().is_some_and(|domains| domains.rule_for(&name).is_some())
        };
        // `ForcedReplacement` moves a domain here from another bucket. COS requires proof in the DNS for that, but
        // localcos only requires that both buckets have the same owner.
        let is_forced = rule.forced_replacement.as_deref() == Some("CNAME");
        if let Some(other) = buckets.values().filter(is_bound).find(|other| !is_forced || other.owner != bucket.owner) {
            return Err(Code::RecordAlreadyExist.because(format!("{name} is bound to the bucket {}", other.name)));
        }
    }
    Ok(())
}

/// Rejects a domain that the config file assigns to another bucket.
pub(super) fn check_undeclared(document: &Domains, bucket: &Bucket, server_hosts: &ServerHosts) -> Result<()> {
    match server_hosts.domains.iter().find(|(name, owner)| **owner != bucket.name && document.rule_for(name).is_some())
    {
        Some((name, owner)) => {
            Err(Code::RecordAlreadyExist.because(format!("{name} is declared for the bucket {owner}")))
        }
        None => Ok(()),
    }
}
