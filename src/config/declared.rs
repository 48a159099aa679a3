//! The accounts, buckets and hosts that the settings declare, checked.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Config;
use super::tables::{AccountTable, BucketTable, canned_acl};
use crate::access::{Account, Accounts, ROOT_UIN};
use crate::control::{Plan, Seed};
use crate::dialect::{self, address::vendor_host};
use crate::engine::Declared;
use crate::model::acl::Identity;
use crate::model::bucket::{Bucket, Vendor, full_bucket_name, is_dns_label};
use crate::model::host::{HostPort, is_domain};

const ROOT: &str = "root";
pub const OSS_MARK: &str = "oss://";

impl Config {
    pub(crate) fn accounts(&self) -> Result<Accounts, String> {
        let root = Account {
            name: ROOT.into(),
            identity: Identity::root(ROOT_UIN),
            appid: self.appid,
            secret_id: key_text("secret-id", &self.secret_id)?,
            secret_key: key_text("secret-key", &self.secret_key)?,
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
            Some(_) if table.appid.is_some() => return Err("a sub-account has its parent's appid".into()),
            Some(parent) => self.root_account(parent)?,
            None if table.policy.is_some() => return Err("only a sub-account has a policy; give it a parent".into()),
            None => self.root_account(name)?,
        };
        Ok(Account {
            name: name.to_owned(),
            identity: Identity { owner, user: table.uin },
            appid,
            secret_id: key_text("secret-id", &table.secret_id)?,
            secret_key: key_text("secret-key", &table.secret_key)?,
            policy: table.policy.clone(),
        })
    }

    /// Its UIN and APPID.
    fn root_account(&self, name: &str) -> Result<(u64, u64), String> {
        match self.accounts.get(name) {
            Some(table) if table.parent.is_none() => Ok((table.uin, table.appid.unwrap_or(self.appid))),
            None if name == ROOT => Ok((ROOT_UIN, self.appid)),
            _ => Err(format!("{name:?} is not a root account")),
        }
    }

    /// A bucket may be declared in several places. The first says how it is made.
    pub(crate) fn plan(&self) -> Result<Plan, String> {
        let mut buckets = Vec::new();
        let untabled = BucketTable::default();
        let specs = self.bucket.iter().map(|spec| (spec, &untabled));
        let (owned, tabled): (Vec<_>, Vec<_>) = self.buckets.iter().partition(|(_, table)| table.owner.is_some());
        for (spec, table) in owned.into_iter().chain(specs).chain(tabled) {
            buckets.push(self.declare(spec, table).map_err(|cause| format!("bucket {spec:?}: {cause}"))?);
        }
        let seed = self.seed.as_ref().map(|root| self.declare_seed(root, &mut buckets)).transpose()?;
        Ok(Plan { buckets, seed })
    }

    /// Each declared custom domain, with its bucket.
    pub(crate) fn domains(&self, aliases: &[HostPort]) -> Result<BTreeMap<String, String>, String> {
        let mut domains = BTreeMap::new();
        for (spec, table) in &self.buckets {
            for written in &table.domains {
                let wrong = |cause: &str| format!("bucket {spec:?}: the domain {written:?} {cause}");
                let name = written.trim().trim_end_matches('.').to_ascii_lowercase();
                if !is_domain(&name) {
                    return Err(wrong("is not a name such as static.example.com, with no scheme and no port"));
                }
                if vendor_host(&name).is_some() || aliases.iter().any(|alias| alias.name == name) {
                    return Err(wrong("is a vendor's host or a host-alias"));
                }
                let bucket = self.declare(spec, table)?.bucket.name;
                if let Some(other) = domains.insert(name, bucket.clone()).filter(|other| *other != bucket) {
                    return Err(wrong(&format!("is declared for the bucket {other} too")));
                }
            }
        }
        Ok(domains)
    }

    fn declare(&self, spec: &str, table: &BucketTable) -> Result<Declared, String> {
        let (owner, appid) = self.root_account(table.owner.as_deref().unwrap_or(ROOT))?;
        let region = table.region.as_ref().unwrap_or(&self.region);
        if !is_dns_label(region) {
            return Err(format!("{region:?} is not a region name such as ap-guangzhou"));
        }
        let (vendor, spec) =
            spec.trim().strip_prefix(OSS_MARK).map_or((Vendor::Cos, spec.trim()), |rest| (Vendor::Oss, rest));
        let (name, acl) = spec.split_once(':').unwrap_or((spec, "private"));
        let name = if vendor == Vendor::Oss { name.to_owned() } else { full_bucket_name(name, appid) };
        let region = table.region.as_deref().unwrap_or_else(|| dialect::of(vendor).default_region(region));
        dialect::of(vendor).check_bucket_name(&name, region, self.strict).map_err(|error| error.to_string())?;
        table
            .policy
            .iter()
            .try_for_each(|policy| policy.check_for_bucket(&name))
            .map_err(|error| format!("policy: {error}"))?;
        let bucket =
            Bucket { name, vendor, region: region.to_owned(), owner, acl: canned_acl(acl)?, ..Bucket::default() };
        let table = table.clone();
        Ok(Declared { bucket, configure: Arc::new(move |bucket| table.apply(bucket)) })
    }

    fn declare_seed(&self, root: &Path, buckets: &mut Vec<Declared>) -> Result<Seed, String> {
        let wrong = |path: &Path, cause: &dyn std::fmt::Display| format!("seed folder {}: {cause}", path.display());
        let mut seed = Seed { root: root.canonicalize().map_err(|error| wrong(root, &error))?, folders: Vec::new() };
        for (spec, folder) in bucket_folders(&seed, root).map_err(|error| wrong(root, &error))? {
            // A folder is also for the OSS bucket of its name, if one is declared.
            let is_for_oss =
                buckets.iter().any(|declared| declared.bucket.vendor == Vendor::Oss && declared.bucket.name == spec);
            let spec = if is_for_oss { format!("{OSS_MARK}{spec}") } else { spec };
            let declared = self.declare(&spec, &BucketTable::default()).map_err(|cause| wrong(&folder, &cause))?;
            seed.folders.push((declared.bucket.name.clone(), folder));
            buckets.push(declared);
        }
        Ok(seed)
    }

    pub(crate) fn hosts(setting: &str, hosts: &[String]) -> Result<Vec<HostPort>, String> {
        hosts.iter().map(|host| host.parse().map_err(|cause| format!("{setting}: {cause}"))).collect()
    }
}

/// The subfolders and their names, but for those that tools leave behind.
fn bucket_folders(seed: &Seed, parent: &Path) -> std::io::Result<Vec<(String, PathBuf)>> {
    let mut folders = Vec::new();
    for entry in parent.read_dir()? {
        let entry = entry?;
        let (name, path) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
        // As a path, `oss://NAME` is the folder NAME inside the folder `oss:`.
        if name == "oss:" && path.is_dir() && seed.holds(&path) {
            folders.extend(
                bucket_folders(seed, &path)?.into_iter().map(|(name, path)| (format!("{OSS_MARK}{name}"), path)),
            );
        } else if path.is_dir()
            && !name.starts_with('.')
            && !["__MACOSX", "lost+found"].contains(&name.as_str())
            && seed.holds(&path)
        {
            folders.push((name, path));
        }
    }
    folders.sort();
    Ok(folders)
}

/// Keys come from files and variables, which add line ends and byte-order marks.
fn key_text(setting: &str, text: &str) -> Result<String, String> {
    let text = text.trim_start_matches('\u{FEFF}').trim();
    if text.is_empty() || text.contains(char::is_control) {
        return Err(format!("{setting} is empty or holds a control character"));
    }
    Ok(text.to_owned())
}
