//! Validates the accounts, buckets, domains, webhooks and hosts that the user declares with flags or in the config
//! file, and converts them to the types that the server uses.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use http::Uri;

use super::Config;
use super::tables::{AccountTable, BucketTable, canned_acl, check_acl};
use crate::access::{Account, Accounts, ROOT_UIN};
use crate::api::ALIBABA_KEY_HOST;
use crate::control::{EventFilter, InitialState, Webhook, WebhookUrl};
use crate::dialect::address::vendor_host;
use crate::dialect::{self};
use crate::engine::DeclaredBucket;
use crate::engine::seed::{Seed, SeedFolder};
use crate::model::bucket_name::{appid_of, full_bucket_name, has_long_appid, is_dns_label};
use crate::model::host::{HostPort, is_domain};
use crate::model::{Bucket, Code, Identity, Vendor};

const ROOT: &str = "root";
pub const OSS_PREFIX: &str = "oss://";

impl Config {
    pub(crate) fn accounts(&self) -> Result<Accounts, String> {
        let root = Account {
            name: ROOT.into(),
            identity: Identity::root(ROOT_UIN),
            appid: self.appid,
            secret_id: clean_key("secret-id", &self.secret_id)?,
            secret_key: clean_key("secret-key", &self.secret_key)?,
            policy: None,
        };
        let mut others: Vec<Account> = Vec::new();
        for (name, table) in &self.accounts {
            let account = self.account(name, table).map_err(|cause| format!("account {name:?}: {cause}"))?;
            let clashes = |other: &&Account| {
                other.name == account.name
                    || other.secret_id == account.secret_id
                    || other.identity.user == account.identity.user
            };
            if let Some(other) = others.iter().chain([&root]).find(clashes) {
                return Err(format!("account {name:?} has the same name, secret-id or uin as {:?}", other.name));
            }
            others.push(account);
        }
        Ok(Accounts::new(root, others))
    }

    fn account(&self, name: &str, table: &AccountTable) -> Result<Account, String> {
        let (owner, appid) = match &table.parent {
            Some(_) if table.appid.is_some() => {
                return Err("a sub-account has its parent's appid; remove its own appid".into());
            }
            Some(parent) => self.root_account(parent)?,
            None if table.policy.is_some() => {
                return Err("only a sub-account can have a policy; set a parent for this account".into());
            }
            None => self.root_account(name)?,
        };
        Ok(Account {
            name: name.to_owned(),
            identity: Identity { owner, user: table.uin },
            appid,
            secret_id: clean_key("secret-id", &table.secret_id)?,
            secret_key: clean_key("secret-key", &table.secret_key)?,
            policy: table.policy.clone(),
        })
    }

    /// Returns the UIN (account number) and the APPID (the number that ends COS bucket names) of the root account
    /// `name`.
    fn root_account(&self, name: &str) -> Result<(u64, u64), String> {
        match self.accounts.get(name) {
            Some(table) if table.parent.is_none() => Ok((table.uin, table.appid.unwrap_or(self.appid))),
            None if name == ROOT => Ok((ROOT_UIN, self.appid)),
            _ => Err(format!("{name:?} is not a root account")),
        }
    }

    /// Returns the declared buckets and the seed (the `--seed` folder, whose files are loaded as objects).
    ///
    /// A bucket may be declared in several places. They count in this order: `[buckets.NAME]` tables with an owner,
    /// `--bucket`, other tables, and the seed. The first declaration decides how the bucket is created, except that a
    /// region in a table always applies.
    pub(crate) fn initial_state(&self) -> Result<InitialState, String> {
        let mut buckets = Vec::new();
        let default_table = BucketTable::default();
        let specs = self.bucket.iter().map(|spec| (spec, &default_table));
        let (tables_with_owner, other_tables): (Vec<_>, Vec<_>) =
            self.buckets.iter().partition(|(_, table)| table.owner.is_some());
        let mut regions = BTreeMap::new();
        for (spec, table) in tables_with_owner.into_iter().chain(specs).chain(other_tables) {
            let mut declared = self.declare(spec, table).map_err(|cause| format!("bucket {spec:?}: {cause}"))?;
            // `--bucket NAME` implies a private ACL, so `control/provision.rs` warns if the stored bucket has a
            // different ACL. A table without an ACL implies none, and leaves the stored ACL unchanged.
            declared.expects_acl |= self.bucket.contains(spec);
            regions.extend(table.region.as_ref().map(|region| (declared.bucket.name.clone(), region)));
            buckets.push(declared);
        }
        for DeclaredBucket { bucket, .. } in &mut buckets {
            if let Some(region) = regions.get(&bucket.name) {
                bucket.region.clone_from(region);
                bucket.is_region_stated = Some(true);
            }
        }
        let seed = self.seed.as_ref().map(|root| self.declare_seed(root, &buckets)).transpose()?;
        let initial_state = InitialState { buckets, seed };
        let mut names = BTreeSet::new();
        for first in initial_state.all_buckets().filter(|declared| names.insert(&declared.bucket.name)) {
            self.check_appid(&first.bucket)?;
            let Bucket { name, region, vendor, .. } = &first.bucket;
            if let Err(error) = dialect::of(*vendor).addressing.check_bucket_name(name, region, true) {
                tracing::warn!("caution: the cloud would refuse to create the bucket {name} today: {error}");
            }
        }
        Ok(initial_state)
    }

    /// Rejects a bucket name that ends in another account's APPID, as `api/bucket/buckets.rs` does for `PutBucket`.
    fn check_appid(&self, bucket: &Bucket) -> Result<(), String> {
        let roots =
            self.accounts.keys().map(String::as_str).chain([ROOT]).filter_map(|name| self.root_account(name).ok());
        let appid_owners: Vec<_> =
            roots.filter(|(_, appid)| appid_of(&bucket.name) == Some(&appid.to_string())).collect();
        if appid_owners.is_empty() || appid_owners.iter().any(|(uin, _)| *uin == bucket.owner) {
            return Ok(());
        }
        Err(format!(
            "bucket {:?}: the name ends in another account's APPID; set that account as the bucket's owner",
            bucket.name
        ))
    }

    /// Returns a map from each declared custom domain to the name of its bucket.
    pub(crate) fn domains(
        &self,
        aliases: &[HostPort],
        initial_state: &InitialState,
    ) -> Result<BTreeMap<String, String>, String> {
        let buckets: BTreeSet<_> = initial_state.all_buckets().map(|declared| declared.bucket.name.as_str()).collect();
        let mut domains = BTreeMap::new();
        for (spec, table) in &self.buckets {
            let bucket = self.declare(spec, table)?.bucket.name;
            for written in &table.domains {
                let invalid = |cause: &str| format!("bucket {spec:?}: the domain {written:?} {cause}");
                let name = written.trim().trim_end_matches('.').to_ascii_lowercase();
                if !is_domain(&name) {
                    return Err(invalid("is not a name such as static.example.com, with no scheme and no port"));
                }
                if vendor_host(&name).is_some() || aliases.iter().any(|alias| alias.name == name) {
                    return Err(invalid("is a vendor's host or a host-alias"));
                }
                if name.split('.').next().is_some_and(|label| label != bucket && buckets.contains(label)) {
                    return Err(invalid("starts with another bucket's name, and would take over its address"));
                }
                if let Some(other) = domains.insert(name, bucket.clone()).filter(|other| *other != bucket) {
                    return Err(invalid(&format!("is declared for the bucket {other} too")));
                }
            }
        }
        Ok(domains)
    }

    pub(crate) fn callback_key_url(&self) -> Result<Option<Uri>, String> {
        let parse = |text: &String| {
            let url = text.trim().parse::<Uri>().ok().filter(|url| matches!(url.scheme_str(), Some("http" | "https")));
            url.ok_or_else(|| {
                format!("callback-key-url: {text:?} is not a URL such as https://{ALIBABA_KEY_HOST}/localcos.pem")
            })
        };
        self.callback_key_url.as_ref().map(parse).transpose()
    }

    pub(crate) fn webhooks(&self) -> Result<Vec<Webhook>, String> {
        let mut webhooks = Vec::new();
        for url in &self.webhook {
            let url = WebhookUrl::parse(url).map_err(|cause| format!("webhook: {cause}"))?;
            webhooks.push(Webhook { url, bucket: None, filter: EventFilter::default() });
        }
        for (spec, table) in &self.buckets {
            let bucket = self.declare(spec, table)?.bucket;
            for webhook in &table.webhooks {
                let webhook = webhook.to_webhook(&bucket);
                webhooks.push(webhook.map_err(|cause| format!("bucket {spec:?}: webhook: {cause}"))?);
            }
        }
        Ok(webhooks)
    }

    fn declare(&self, spec: &str, table: &BucketTable) -> Result<DeclaredBucket, String> {
        let (owner, appid) = self.root_account(table.owner.as_deref().unwrap_or(ROOT))?;
        let region = table.region.as_ref().unwrap_or(&self.region);
        if !is_dns_label(region) {
            return Err(format!("{region:?} is not a region name such as ap-guangzhou"));
        }
        let (vendor, spec) =
            spec.trim().strip_prefix(OSS_PREFIX).map_or((Vendor::Cos, spec.trim()), |rest| (Vendor::Oss, rest));
        let (name, acl) = spec.split_once(':').unwrap_or((spec, "private"));
        let (written, name) =
            (name, if vendor == Vendor::Oss { name.to_owned() } else { full_bucket_name(name, appid) });
        // For a name such as `logs-202401`, the first two releases took the date for an APPID and appended none. The
        // name without the APPID is kept as a second name, so that it still addresses the bucket.
        let other_name = (has_long_appid(written) && written != name).then(|| written.to_owned());
        let name = match dialect::of(vendor).addressing.check_bucket_name(&name, region, self.strict) {
            Err(_) if other_name.is_some() => written.to_owned(),
            _ => name,
        };
        let names: Vec<_> = [name.clone()].into_iter().chain(other_name.clone()).collect();
        let region = table.region.as_deref().unwrap_or_else(|| dialect::of(vendor).addressing.default_region(region));
        dialect::of(vendor)
            .addressing
            .check_bucket_name(&name, region, self.strict)
            .map_err(|error| error.to_string())?;
        let acl = canned_acl(acl)?;
        check_acl(&acl, vendor)?;
        table.check(&names, vendor)?;
        // A region is "stated" if the user chose it, in the bucket's table or with `--region`. `--region` does not
        // count if `default_region` replaced it above, because the bucket's vendor has no such region.
        let is_stated = table.region.is_some() || (self.is_region_stated() && region == self.region);
        let (region, table) = (region.to_owned(), table.clone());
        let bucket = Bucket {
            name,
            other_name,
            vendor,
            region: region.clone(),
            is_region_stated: Some(is_stated),
            owner,
            acl,
            ..Bucket::default()
        };
        let configure = move |stored: &mut Bucket| {
            if let [_, _] = &names[..] {
                stored.other_name = names.iter().find(|name| **name != stored.name).cloned();
            }
            // The stored record is updated with whether the region is stated. An earlier release did not record this,
            // and an earlier run may have had no region in its settings.
            if stored.region == region && stored.is_region_stated != Some(true) {
                stored.is_region_stated = Some(is_stated);
            }
            table.apply(stored, owner).map_err(|cause| {
                Code::InvalidBucketState
                    .because(format!("the config file cannot change the bucket {}: {cause}", stored.name))
            })
        };
        Ok(DeclaredBucket { bucket, expects_acl: spec.contains(':'), configure: Arc::new(configure) })
    }

    fn declare_seed(&self, root: &Path, declared: &[DeclaredBucket]) -> Result<Seed, String> {
        let invalid = |path: &Path, cause: &dyn std::fmt::Display| format!("seed folder {}: {cause}", path.display());
        let folder = SeedFolder::open(root, self.data.as_deref()).map_err(|error| invalid(root, &error))?;
        let folders = folder.buckets().map_err(|error| invalid(root, &error))?;
        let oss = declared.iter().map(|declared| &declared.bucket).filter(|bucket| bucket.vendor == Vendor::Oss);
        let oss_names: BTreeSet<_> = oss.map(|bucket| &bucket.name).collect();
        let mut buckets = Vec::new();
        for (spec, path) in folders {
            // If an OSS bucket with the folder's name is declared, the folder's files are loaded into that bucket
            // instead of a COS bucket.
            let spec = if oss_names.contains(&spec) { format!("{OSS_PREFIX}{spec}") } else { spec };
            buckets.push((self.declare(&spec, &BucketTable::default()).map_err(|cause| invalid(&path, &cause))?, path));
        }
        Ok(Seed { folder, buckets, check_key: |vendor, key| dialect::of(vendor).addressing.check_key(key) })
    }

    pub(crate) fn hosts(setting: &str, hosts: &[String]) -> Result<Vec<HostPort>, String> {
        hosts.iter().map(|host| host.parse().map_err(|cause| format!("{setting}: {cause}"))).collect()
    }
}

/// Trims and validates a key ID or a secret key. Keys come from files and environment variables, which can add line
/// endings and byte-order marks.
fn clean_key(setting: &str, text: &str) -> Result<String, String> {
    let text = text.trim_start_matches('\u{FEFF}').trim();
    if text.is_empty() || text.contains(char::is_control) {
        return Err(format!("{setting} is empty or contains a control character"));
    }
    Ok(text.to_owned())
}
