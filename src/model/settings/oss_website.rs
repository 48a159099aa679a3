//! OSS's static website setting, including its redirect and mirroring rules. See OSS's `PutBucketWebsite` page.

use http::{HeaderMap, Uri};
use serde::{Deserialize, Serialize};

use super::elements::{Flag, all_unique, require};
use super::origin::{Header, HeaderList, HeaderRules};
use crate::model::{Code, Result, ensure};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Website {
    pub index_document: Option<Index>,
    pub error_document: Option<ErrorDocument>,
    routing_rules: Option<RoutingRules>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Index {
    pub suffix: String,
    support_sub_dir: Option<Flag>,
    #[serde(rename = "Type")]
    when_folder: Option<u8>,
}

/// The way to respond when the key `name` does not exist but the folder `name/` has an index document.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FolderFallback {
    Redirect,
    None,
    Index,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct ErrorDocument {
    pub key: String,
    pub http_status: Option<u16>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct RoutingRules {
    #[serde(rename = "RoutingRule", default)]
    rules: Vec<RoutingRule>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct RoutingRule {
    rule_number: u32,
    /// A rule without a condition matches every request.
    condition: Option<Condition>,
    pub redirect: Redirect,
    lua_config: Option<Script>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Script {
    script: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Condition {
    #[serde(rename = "KeyPrefixEquals")]
    prefix: Option<String>,
    #[serde(rename = "KeySuffixEquals")]
    suffix: Option<String>,
    #[serde(rename = "HttpErrorCodeReturnedEquals")]
    status: Option<u16>,
    #[serde(default)]
    include_header: Vec<HeaderTest>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct HeaderTest {
    key: String,
    equals: Option<String>,
    starts_with: Option<String>,
    ends_with: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum RedirectType {
    Mirror,
    /// The object with the rewritten key is served at the requested URL, without a redirect.
    Internal,
    #[default]
    External,
    #[serde(rename = "AliCDN")]
    AliCdn,
}

/// The action of a routing rule. The fields after `mirror_headers` are stored but have no effect.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Redirect {
    #[serde(rename = "RedirectType", default)]
    pub kind: RedirectType,
    pub pass_query_string: Option<Flag>,
    pub protocol: Option<String>,
    pub host_name: Option<String>,
    pub http_redirect_code: Option<u16>,
    replace_key_with: Option<String>,
    replace_key_prefix_with: Option<String>,
    enable_replace_prefix: Option<Flag>,
    #[serde(rename = "MirrorURL")]
    pub mirror_url: Option<String>,
    #[serde(rename = "MirrorURLSlave")]
    pub mirror_url_slave: Option<String>,
    mirror_pass_query_string: Option<Flag>,
    #[serde(rename = "MirrorFollowRedirect")]
    pub mirror_follows: Option<Flag>,
    pub mirror_check_md5: Option<Flag>,
    mirror_headers: Option<MirrorHeaders>,
    #[serde(rename = "MirrorURLProbe")]
    mirror_url_probe: Option<String>,
    #[serde(rename = "MirrorSNI")]
    mirror_sni: Option<Flag>,
    mirror_pass_original_slashes: Option<Flag>,
    mirror_allow_video_snapshot: Option<Flag>,
    mirror_allow_get_image_info: Option<Flag>,
    mirror_allow_head_object: Option<Flag>,
    mirror_using_role: Option<Flag>,
    mirror_proxy_pass: Option<Flag>,
    mirror_is_express_tunnel: Option<Flag>,
    mirror_save_oss_meta: Option<Flag>,
    mirror_user_last_modified: Option<Flag>,
    mirror_switch_all_errors: Option<Flag>,
    mirror_async_status: Option<u16>,
    mirror_role: Option<String>,
    mirror_dst_region: Option<String>,
    mirror_dst_vpc_id: Option<String>,
    mirror_dst_slave_vpc_id: Option<String>,
    mirror_tunnel_id: Option<String>,
    transparent_mirror_response_codes: Option<String>,
    mirror_taggings: Option<Taggings>,
    mirror_return_headers: Option<ReturnHeaders>,
    mirror_auth: Option<MirrorAuth>,
    mirror_multi_alternates: Option<Alternates>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct MirrorHeaders {
    pass_all: Option<Flag>,
    #[serde(default)]
    pass: Vec<String>,
    #[serde(default)]
    remove: Vec<String>,
    #[serde(default)]
    set: Vec<Header>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Taggings {
    #[serde(default)]
    taggings: Vec<Header>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct ReturnHeaders {
    #[serde(default)]
    return_header: Vec<Header>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct MirrorAuth {
    auth_type: Option<String>,
    region: Option<String>,
    access_key_id: Option<String>,
    /// The secret is accepted but not stored, because nothing uses it.
    #[serde(rename = "AccessKeySecret", skip_serializing)]
    _secret: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Alternates {
    #[serde(default)]
    mirror_multi_alternate: Vec<Alternate>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Alternate {
    #[serde(rename = "MirrorMultiAlternateNumber")]
    number: Option<u32>,
    #[serde(rename = "MirrorMultiAlternateURL")]
    url: Option<String>,
    #[serde(rename = "MirrorMultiAlternateVpcId")]
    vpc_id: Option<String>,
    #[serde(rename = "MirrorMultiAlternateDstRegion")]
    region: Option<String>,
}

impl Index {
    /// Returns the key of the index document for `folder`, which is empty or ends in a slash.
    pub fn key_for(&self, folder: &str) -> String {
        format!("{}{}", if Flag::is_on(self.support_sub_dir) { folder } else { "" }, self.suffix)
    }

    pub fn folder_fallback(&self) -> FolderFallback {
        match (Flag::is_on(self.support_sub_dir), self.when_folder) {
            (true, None | Some(0)) => FolderFallback::Redirect,
            (true, Some(2)) => FolderFallback::Index,
            _ => FolderFallback::None,
        }
    }
}

impl Website {
    fn rules(&self) -> impl Iterator<Item = &RoutingRule> {
        self.routing_rules.iter().flat_map(|list| &list.rules)
    }

    /// Returns the matching rule with the lowest `RuleNumber`. `failed` is the HTTP status with which reading the
    /// object failed, or `None` if the object has not been read yet.
    pub fn rule_for(&self, key: &str, headers: &HeaderMap, failed: Option<u16>) -> Option<&RoutingRule> {
        let applies = |rule: &&RoutingRule| {
            let Some(Condition { prefix, suffix, status, include_header }) = &rule.condition else {
                return failed.is_none();
            };
            *status == failed
                && has_prefix_and_suffix(key, prefix.as_deref(), suffix.as_deref())
                && include_header.iter().all(|test| test.holds(headers))
        };
        self.rules().filter(applies).min_by_key(|rule| rule.rule_number)
    }

    /// Returns whether any rule uses an option that localcos stores but does not act on.
    pub fn has_ignored_options(&self) -> bool {
        self.rules().any(|rule| {
            rule.lua_config.as_ref().is_some_and(|lua| is_stated(lua.script.as_ref()))
                || rule.redirect.has_ignored_options()
        })
    }

    /// Validates the document. Also fills in each mirroring rule's defaults, and sets its `PassQueryString` to its
    /// `MirrorPassQueryString`, as OSS does.
    pub fn validate(&mut self) -> Result<()> {
        let is_empty = self.index_document.is_none() && self.error_document.is_none() && self.routing_rules.is_none();
        ensure!(!is_empty, Code::MalformedXML, "a website needs an IndexDocument, an ErrorDocument or RoutingRules");
        if let Some(Index { suffix, when_folder, .. }) = &self.index_document {
            require(!suffix.contains('/'), "the index Suffix may not contain a slash")?;
            require(when_folder.is_none_or(|kind| kind <= 2), "Type must be 0, 1 or 2")?;
        }
        let status = self.error_document.as_ref().and_then(|document| document.http_status);
        // Alibaba's Terraform provider sends 0 if the status is not configured.
        require(matches!(status, None | Some(0 | 200 | 404)), "HttpStatus must be 200 or 404")?;
        require(self.rules().count() <= 20, "a website may have at most 20 routing rules")?;
        require(all_unique(self.rules().map(|rule| rule.rule_number)), "two rules have the same RuleNumber")?;
        self.routing_rules.iter_mut().flat_map(|list| &mut list.rules).try_for_each(RoutingRule::validate)
    }
}

fn is_stated(text: Option<&String>) -> bool {
    text.is_some_and(|text| !text.is_empty())
}

fn has_prefix_and_suffix(text: &str, start: Option<&str>, end: Option<&str>) -> bool {
    text.starts_with(start.unwrap_or_default()) && text.ends_with(end.unwrap_or_default())
}

impl HeaderTest {
    fn holds(&self, headers: &HeaderMap) -> bool {
        headers.get(&self.key).and_then(|value| value.to_str().ok()).is_some_and(|value| {
            self.equals.as_ref().is_none_or(|wanted| wanted == value)
                && has_prefix_and_suffix(value, self.starts_with.as_deref(), self.ends_with.as_deref())
        })
    }
}

impl RoutingRule {
    /// Returns the key that the rule maps `key` to.
    pub fn rewrite(&self, key: &str) -> String {
        let Redirect { kind, replace_key_with, replace_key_prefix_with, enable_replace_prefix, .. } = &self.redirect;
        if let Some(template) = replace_key_with.as_ref().filter(|template| !template.is_empty()) {
            return template.replace("${key}", key);
        }
        let new_prefix = replace_key_prefix_with.as_deref().unwrap_or_default();
        let replaces = Flag::is_on(*enable_replace_prefix) || (!new_prefix.is_empty() && *kind != RedirectType::Mirror);
        let prefix = self.condition.as_ref().and_then(|condition| condition.prefix.as_deref());
        match key.strip_prefix(prefix.unwrap_or_default()) {
            Some(rest) if replaces => format!("{new_prefix}{rest}"),
            _ => key.to_owned(),
        }
    }

    fn validate(&mut self) -> Result<()> {
        let (condition, redirect) = (self.condition.as_ref(), &mut self.redirect);
        require(self.rule_number > 0, "RuleNumber must be 1 or more")?;
        require(
            condition.is_none_or(|condition| condition.include_header.len() <= 10),
            "a condition may test at most 10 headers",
        )?;
        // The manual lists only 301, 302 and 307, but the tests of Alibaba's SDK and provider use others.
        require(
            matches!(redirect.http_redirect_code, None | Some(300..=303 | 305..=399)),
            "HttpRedirectCode must be a 3xx status other than 304",
        )?;
        let mut replacements = redirect.replace_key_with.iter().chain(&redirect.replace_key_prefix_with);
        require(replacements.all(|text| text.len() <= 1023), "a replacement for a key may have at most 1023 bytes")?;
        let protocol = redirect.protocol.as_deref().map(str::to_ascii_lowercase);
        require(matches!(protocol.as_deref(), None | Some("" | "http" | "https")), "Protocol must be http or https")?;
        if redirect.kind != RedirectType::Mirror {
            return Ok(());
        }
        require(
            condition.is_some_and(|condition| condition.status == Some(404)),
            "a Mirror rule applies to status 404 only",
        )?;
        let is_url =
            |url: &String| url.parse::<Uri>().is_ok_and(|url| matches!(url.scheme_str(), Some("http" | "https")));
        require(redirect.mirror_url.as_ref().is_some_and(is_url), "MirrorURL must start with http:// or https://")?;
        redirect.pass_query_string =
            redirect.mirror_pass_query_string.or(redirect.pass_query_string).or(Some(Flag(false)));
        redirect.mirror_pass_query_string = redirect.pass_query_string;
        redirect.mirror_pass_original_slashes.get_or_insert_default();
        redirect.mirror_check_md5.get_or_insert_default();
        redirect.mirror_follows.get_or_insert(Flag(true));
        redirect.mirror_headers.iter().try_for_each(|headers| {
            let are_within_limit =
                [headers.pass.len(), headers.remove.len(), headers.set.len()].iter().all(|count| *count <= 10);
            require(are_within_limit, "MirrorHeaders may have at most 10 each of Pass, Remove and Set")?;
            require(
                headers.set.iter().all(Header::is_valid),
                "a Set element of MirrorHeaders contains a name or value that HTTP does not allow",
            )
        })
    }
}

impl Redirect {
    pub fn header_rules(&self) -> HeaderRules {
        let Some(MirrorHeaders { pass_all, pass, remove, set }) = self.mirror_headers.clone() else {
            return HeaderRules::default();
        };
        let named = |names: Vec<String>| {
            Some(HeaderList { headers: names.into_iter().map(|key| Header { key, value: None }).collect() })
        };
        HeaderRules {
            follow_all: pass_all,
            add: Some(HeaderList { headers: set }),
            follow: named(pass),
            forbid: named(remove),
        }
    }

    fn has_ignored_options(&self) -> bool {
        let switches = [
            self.mirror_using_role,
            self.mirror_proxy_pass,
            self.mirror_save_oss_meta,
            self.mirror_user_last_modified,
            self.mirror_allow_head_object,
        ];
        switches.into_iter().any(Flag::is_on)
            || is_stated(self.transparent_mirror_response_codes.as_ref())
            || self.mirror_taggings.as_ref().is_some_and(|list| !list.taggings.is_empty())
            || self.mirror_return_headers.as_ref().is_some_and(|list| !list.return_header.is_empty())
            || self.mirror_auth.as_ref().is_some_and(|auth| is_stated(auth.auth_type.as_ref()))
            || self.mirror_multi_alternates.as_ref().is_some_and(|list| !list.mirror_multi_alternate.is_empty())
    }
}
