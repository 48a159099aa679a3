//! Lists, binds and removes a bucket's custom domains through OSS's API, which calls them CNAMEs. The domains are the
//! same as those of COS's API (`domains.rs`). See OSS's `CreateCnameToken`, `PutCname` and `ListCname` pages.
//!
//! OSS binds a domain only after its owner has published a token in the DNS. localcos cannot look there, so it accepts
//! the creation of a token as the proof.

use serde::Deserialize;

use super::domains;
use super::named_items::{MAX_ITEM_SIZE, required_param, upsert};
use crate::api::request::{Context, Payload};
use crate::dialect::{Caution, Reply, Restriction, xml};
use crate::model::host::is_domain;
use crate::model::settings::domains::{DomainRule, DomainStatus, DomainToken, DomainType, Domains};
use crate::model::{Bucket, Code, Result, Time, ensure, random};

const TOKEN_DAYS: u32 = 3;

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Cname {
    domain: String,
    certificate_configuration: Option<Certificate>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase", default)]
struct Certificate {
    cert_id: String,
    certificate: String,
}

async fn parse(body: Payload) -> Result<Cname> {
    #[derive(Deserialize)]
    #[serde(rename_all = "PascalCase")]
    struct Document {
        cname: Cname,
    }
    let Document { cname } = xml::parse(&body.document_up_to(4 * MAX_ITEM_SIZE).await?, "BucketCnameConfiguration")?;
    ensure!(
        is_domain(&cname.domain),
        Code::InvalidArgument,
        "Domain must be a domain name, without a scheme or a port"
    );
    Ok(Cname { domain: cname.domain.to_ascii_lowercase(), ..cname })
}

/// Serves `ListCname` (`GET /?cname`).
pub fn list(cx: &Context) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let modified = bucket.settings.domains_set_at.unwrap_or(bucket.created).iso_zero_millis();
    let rules = bucket.settings.domains.iter().flat_map(|domains| &domains.rules);
    let mut xml = cx.profile.document("ListCnameResult");
    xml.text("Bucket", &bucket.name).text("Owner", bucket.owner).each("Cname", rules, |xml, rule| {
        let status = if rule.status == DomainStatus::Enabled { "Enabled" } else { "Disabled" };
        xml.text("Domain", &rule.name).text("LastModified", &modified).text("Status", status)
    });
    Ok(Reply::xml(xml))
}

/// Serves `PutCname` (`POST /?cname&comp=add`).
pub async fn put(cx: Context, body: Payload) -> Result<Reply> {
    let (bucket, now) = (cx.bucket()?, cx.engine().clock.now());
    let Cname { domain, certificate_configuration } = parse(body).await?;
    let mut cautions = Vec::new();
    if !is_bound(bucket, &domain) && token_for(bucket, &domain, now).is_none() {
        let reason = "OSS binds a domain only after its owner has called CreateCnameToken and put the token in the DNS";
        let error = Code::NeedVerifyDomainOwnership.because(reason);
        cautions.extend(cx.apply_restriction(Restriction::refusal("unverified domain", error))?);
    }
    if certificate_configuration.is_some_and(|sent| !sent.cert_id.is_empty() || !sent.certificate.is_empty()) {
        let reason = "localcos does not keep the domain's certificate, and serves TLS with one from its own CA";
        cautions.push(Caution { kind: "stored only", reason: reason.into() });
    }
    let rule =
        DomainRule { status: DomainStatus::Enabled, name: domain, r#type: DomainType::Rest, forced_replacement: None };
    domains::check_undeclared(&Domains { rules: vec![rule.clone()] }, bucket, &cx.app().options.server_hosts)?;
    let bind = move |bucket: &mut Bucket, buckets: &_| {
        let mut bound = bucket.settings.domains.take().unwrap_or_default();
        if bound.rule_for(&rule.name).is_none() {
            bound.rules.push(rule);
        }
        domains::check(&mut bound, bucket, buckets)?;
        (bucket.settings.domains, bucket.settings.domains_set_at) = (Some(bound), Some(now));
        Ok(())
    };
    cx.engine().update_bucket(bucket, bind).await?;
    Ok(Reply::ok().with_cautions(cautions))
}

/// Serves `DeleteCname` (`POST /?cname&comp=delete`). The domain does not have to be bound.
pub async fn delete(cx: Context, body: Payload) -> Result<Reply> {
    let domain = parse(body).await?.domain;
    let unbind = move |bucket: &mut Bucket, _: &_| {
        let mut bound = bucket.settings.domains.take().unwrap_or_default();
        bound.rules.retain(|rule| !rule.name.eq_ignore_ascii_case(&domain));
        bucket.settings.domains = (!bound.rules.is_empty()).then_some(bound);
        Ok(())
    };
    cx.engine().update_bucket(cx.bucket()?, unbind).await?;
    Ok(Reply::ok())
}

/// Serves `CreateCnameToken` (`POST /?cname&comp=token`). A domain keeps its token until the token expires.
pub async fn create_token(cx: Context, body: Payload) -> Result<Reply> {
    let (domain, now) = (parse(body).await?.domain, cx.engine().clock.now());
    let new =
        DomainToken { domain: domain.clone(), token: hex::encode(random::<16>()?), expires: now.plus_days(TOKEN_DAYS) };
    let store = move |bucket: &mut Bucket, _: &_| {
        ensure!(!is_bound(bucket, &new.domain), Code::NoNeedCreateCnameToken, "the domain is already bound");
        if token_for(bucket, &new.domain, now).is_some() {
            return Ok(());
        }
        bucket.settings.domain_tokens.retain(|token| now < token.expires);
        upsert(&mut bucket.settings.domain_tokens, new, |token| &token.domain, Code::InvalidArgument)
    };
    let bucket = cx.engine().update_bucket(cx.bucket()?, store).await?;
    show_token(&cx, &bucket, &domain, now)
}

/// Serves `GetCnameToken` (`GET /?cname=DOMAIN&comp=token`).
pub fn get_token(cx: &Context) -> Result<Reply> {
    show_token(cx, cx.bucket()?, required_param(cx, "cname")?, cx.engine().clock.now())
}

fn show_token(cx: &Context, bucket: &Bucket, domain: &str, now: Time) -> Result<Reply> {
    let missing = || Code::NoSuchConfiguration.because("the domain has no token, or its token has expired");
    let token = token_for(bucket, domain, now).ok_or_else(missing)?;
    let mut xml = cx.profile.document("CnameToken");
    xml.text("Bucket", &bucket.name)
        .text("Cname", &token.domain)
        .text("Token", &token.token)
        .text("ExpireTime", token.expires.http_date());
    Ok(Reply::xml(xml))
}

fn token_for<'b>(bucket: &'b Bucket, domain: &str, now: Time) -> Option<&'b DomainToken> {
    bucket.settings.domain_tokens.iter().find(|token| token.domain.eq_ignore_ascii_case(domain) && now < token.expires)
}

fn is_bound(bucket: &Bucket, domain: &str) -> bool {
    bucket.settings.domains.as_ref().is_some_and(|domains| domains.rule_for(domain).is_some())
}
