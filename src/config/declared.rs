//! The accounts, buckets and hosts that the settings declare, checked.

use super::Config;
use crate::access::{Account, Accounts, ROOT_UIN};
use crate::dialect;
use crate::model::acl::{Acl, Identity};
use crate::model::bucket::{Bucket, Vendor, appid_of, is_dns_label};
use crate::model::host::HostPort;

impl Config {
    pub(crate) fn accounts(&self) -> Result<Accounts, String> {
        let root = Account {
            name: "root".into(),
            identity: Identity::root(ROOT_UIN),
            appid: self.appid,
            secret_id: key_text("secret-id", &self.secret_id)?,
            secret_key: key_text("secret-key", &self.secret_key)?,
        };
        Ok(Accounts::new(root, Vec::new()))
    }

    pub(crate) fn declared_buckets(&self) -> Result<Vec<Bucket>, String> {
        if !is_dns_label(&self.region) {
            return Err(format!("region: {:?} is not a region name such as ap-guangzhou", self.region));
        }
        self.bucket
            .iter()
            .map(|spec| self.bucket_from_spec(spec).map_err(|cause| format!("bucket {spec:?}: {cause}")))
            .collect()
    }

    /// A COS name without `-APPID` gets the account's.
    pub(crate) fn full_bucket_name(&self, name: &str) -> String {
        // `logs-2024` is a short name. The shortest real APPIDs have eight digits.
        if appid_of(name).is_some_and(|appid| appid.len() >= 6 || appid == self.appid.to_string()) {
            name.to_owned()
        } else {
            format!("{name}-{}", self.appid)
        }
    }

    fn bucket_from_spec(&self, spec: &str) -> Result<Bucket, String> {
        let (name, acl) = spec.trim().split_once(':').unwrap_or((spec.trim(), "private"));
        let (vendor, name) = (Vendor::Cos, self.full_bucket_name(name));
        dialect::of(vendor).check_bucket_name(&name, &self.region, self.strict).map_err(|error| error.to_string())?;
        Ok(Bucket {
            name,
            vendor,
            region: self.region.clone(),
            owner: ROOT_UIN,
            acl: canned_acl(acl)?,
            ..Bucket::default()
        })
    }

    pub(crate) fn hosts(setting: &str, hosts: &[String]) -> Result<Vec<HostPort>, String> {
        hosts.iter().map(|host| host.parse().map_err(|cause| format!("{setting}: {cause}"))).collect()
    }
}

fn canned_acl(name: &str) -> Result<Acl, String> {
    Acl::canned(name).ok_or_else(|| {
        format!("{name:?} is not an ACL: use private, public-read, public-read-write or authenticated-read")
    })
}

/// Keys come from files and variables, which add line ends and byte-order marks.
fn key_text(setting: &str, text: &str) -> Result<String, String> {
    let text = text.trim_start_matches('\u{FEFF}').trim();
    if text.is_empty() || text.contains(char::is_control) {
        return Err(format!("{setting} is empty or holds a control character"));
    }
    Ok(text.to_owned())
}
