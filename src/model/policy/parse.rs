//! Parses a policy's JSON into statements. Unknown fields are rejected, because ignoring a clause could grant more
//! access than the author intended.

use std::sync::Arc;

use serde_json::{Map, Value};

use super::condition::{Condition, ConditionKey};
use super::statement::{ActionPattern, Principal, ResourcePattern, Statement};
use super::values::{field, items, strings};
use crate::model::host::legacy_region;
use crate::model::{Identity, Vendor};

const MAX_POLICY_SIZE: usize = 20 * 1024;

type Parsed<T> = Result<T, String>;

/// The reason why a policy cannot be parsed.
pub struct Fault {
    pub cause: String,
    /// Whether the fault is in a resource's name. Tencent's STS has a separate error for that.
    pub is_in_resource: bool,
}

impl<T: Into<String>> From<T> for Fault {
    fn from(cause: T) -> Self {
        Self { cause: cause.into(), is_in_resource: false }
    }
}

pub fn parse_statements(text: &str) -> Result<Vec<Statement>, Fault> {
    if text.len() > MAX_POLICY_SIZE {
        return Err(format!("it is over the limit of {MAX_POLICY_SIZE} bytes").into());
    }
    let document: Value = serde_json::from_str(text).map_err(|error| error.to_string())?;
    let document = known_fields(&document, &["version", "id", "principal", "statement"])?;
    let list = field(document, "statement").map(items).filter(|list| !list.is_empty()).ok_or("it has no statement")?;
    // All statements share the top-level principal, so it is parsed and stored once. An error in that principal is
    // reported only if a statement uses it.
    let shared =
        field(document, "principal").map(parse_principals).transpose().map(|list| list.unwrap_or_default().into());
    let parse = |(index, value)| {
        parse_statement(value, index, &shared)
            .map_err(|fault| Fault { cause: format!("statement {}: {}", index + 1, fault.cause), ..fault })
    };
    list.iter().enumerate().map(parse).collect()
}

fn parse_statement(
    value: &Value,
    index: usize,
    shared_principals: &Parsed<Arc<[Principal]>>,
) -> Result<Statement, Fault> {
    let own = known_fields(value, &["sid", "principal", "effect", "action", "notaction", "resource", "condition"])?;
    let required = |name| {
        let list = field(own, name).map(strings).transpose()?;
        list.filter(|list| !list.is_empty()).ok_or_else(|| format!("it has no {name}"))
    };
    let sid = field(own, "sid").and_then(Value::as_str).filter(|sid| !sid.is_empty());
    let conditions = field(own, "condition").map(Condition::parse_block).transpose()?.unwrap_or_default();
    let excludes_actions = field(own, "notaction").is_some();
    let action_names = required(if excludes_actions { "notaction" } else { "action" })?;
    let actions: Vec<_> =
        action_names.iter().filter_map(|text| parse_action(text).transpose()).collect::<Parsed<_>>()?;
    let has_cos_action = actions.iter().any(|action| action.grammar == Vendor::Cos)
        || action_names.iter().any(|text| is_feature_set(text));
    if excludes_actions && (has_cos_action || field(own, "action").is_some()) {
        return Err("NotAction cannot stand beside Action, and COS's actions cannot be listed in it".into());
    }
    let principals = field(own, "principal")
        .map_or_else(|| shared_principals.clone(), |own| parse_principals(own).map(Arc::from))?;
    let mut notes: Vec<_> =
        conditions.iter().filter_map(|condition| condition.never_matches_reason.as_deref()).collect();
    notes.extend(principals.contains(&Principal::Service).then_some("no service calls here"));
    notes.extend(principals.contains(&Principal::RoleOrGroup).then_some("no roles or groups exist here"));
    notes.extend(action_names.iter().any(|text| is_feature_set(text)).then_some("permid/ names no action here"));
    let is_decided_without_tags =
        |action: &ActionPattern| ["putobject", "deleteobject"].contains(&action.pattern.as_str());
    if actions.iter().any(is_decided_without_tags)
        && conditions.iter().any(|condition| condition.key == ConditionKey::ExistingObjectTag)
    {
        notes.push("an upload or a delete has no ExistingObjectTag");
    }
    let allows = match required("effect")?.concat().to_ascii_lowercase().as_str() {
        "allow" => true,
        "deny" => false,
        other => return Err(format!("the effect {other:?} is neither allow nor deny").into()),
    };
    // OSS reads an empty list as everyone. That holds here only for a deny, because earlier releases read the list as
    // nobody, and a stored policy must not become public when the server is upgraded.
    let has_empty_principal = field(own, "principal").and_then(Value::as_array).is_some_and(Vec::is_empty);
    notes.extend((has_empty_principal && allows).then_some("OSS reads an empty Principal as everyone; write *"));
    let remarks = sid.into_iter().chain(notes.iter().copied()).collect::<Vec<_>>().join("; ");
    let number = index + 1;
    let mut statement = Statement {
        label: if remarks.is_empty() {
            format!("statement {number}")
        } else {
            format!("statement {number} ({remarks})")
        },
        has_unmatchable_part: !notes.is_empty(),
        allows,
        principals,
        actions,
        excludes_actions,
        resources: required("resource")?
            .iter()
            .filter_map(|text| parse_resource(text).transpose())
            .collect::<Parsed<_>>()
            .map_err(|cause| Fault { cause, is_in_resource: true })?,
        conditions,
    };
    if has_empty_principal && !allows && statement.is_in_oss_grammar() {
        statement.principals = Arc::from([Principal::Everyone]);
    }
    Ok(statement)
}

fn known_fields<'a>(value: &'a Value, known: &[&str]) -> Parsed<&'a Map<String, Value>> {
    let fields = value.as_object().ok_or("expected an object")?;
    match fields.keys().find(|name| !known.contains(&name.to_ascii_lowercase().as_str())) {
        Some(unknown) => Err(format!("{unknown:?} is not one of {}", known.join(", "))),
        None => Ok(fields),
    }
}

fn parse_principals(value: &Value) -> Parsed<Vec<Principal>> {
    let lists: Vec<_> = value
        .as_object()
        .map_or_else(|| vec![("", value)], |kinds| kinds.iter().map(|(kind, list)| (kind.as_str(), list)).collect());
    let mut principals = Vec::new();
    for (kind, list) in lists {
        for text in strings(list)? {
            principals.push(match text.as_str() {
                "*" if !kind.eq_ignore_ascii_case("qcs") => Principal::Everyone,
                id if kind.eq_ignore_ascii_case("service") || id.contains(":service/") => Principal::Service,
                id if id.starts_with("arn:sts::") || id.contains(":groupid/") => Principal::RoleOrGroup,
                id if let Some(principal) = parse_uin_principal(id) => principal,
                "*" | "qcs::cam::anyone:anyone" | "qcs::cam::anonymous:anonymous" => Principal::Anonymous,
                id => Principal::Account(
                    Identity::parse(id)
                        .ok_or_else(|| format!("{id:?} is not a principal such as qcs::cam::uin/OWNER:uin/USER"))?,
                ),
            });
        }
    }
    Ok(principals)
}

/// Parses a principal that is a bare UIN (account number), `arn:aws:iam::UIN:root` or `arn:aws:iam::OWNER:user/UIN`.
fn parse_uin_principal(principal: &str) -> Option<Principal> {
    let Some(arn) = principal.strip_prefix("arn:aws:iam::") else { return principal.parse().ok().map(Principal::User) };
    match arn.split_once(":user/") {
        Some((owner, user)) => {
            let user = user.parse().ok()?;
            Some(owner.parse().map_or(Principal::User(user), |owner| Principal::Account(Identity { owner, user })))
        }
        None => arn.strip_suffix(":root")?.parse().ok().map(Principal::User),
    }
}

/// Returns whether the action is a feature set: a group of actions that is written as `permid/...`. Tencent's console
/// writes feature sets, but Tencent does not publish what each one allows.
fn is_feature_set(action: &str) -> bool {
    action.starts_with("permid/")
}

/// Parses an action. Returns `None` for a feature set or for an action of another cloud product, because neither ever
/// applies in localcos.
fn parse_action(text: &str) -> Parsed<Option<ActionPattern>> {
    let lower = text.to_ascii_lowercase();
    let (grammar, pattern) = match lower.strip_prefix("name/").unwrap_or(&lower).split_once(':') {
        None if is_feature_set(text) => return Ok(None),
        None if lower == "*" => (Vendor::Cos, "*"),
        None => return Err(format!("{text:?} is not an action such as name/cos:GetObject")),
        Some(("cos" | "*", pattern)) => (Vendor::Cos, pattern),
        Some(("oss", pattern)) => (Vendor::Oss, pattern),
        Some(("s3", pattern)) => (Vendor::S3, pattern),
        Some(_) => return Ok(None),
    };
    Ok(Some(ActionPattern { grammar, pattern: pattern.to_owned() }))
}

/// Parses a resource. Returns `None` for a resource of a cloud product other than object storage.
fn parse_resource(text: &str) -> Parsed<Option<ResourcePattern>> {
    let anywhere = |grammar, path: &str| ResourcePattern {
        grammar,
        region: String::new(),
        appid: String::new(),
        uin: String::new(),
        path: path.to_owned(),
    };
    Ok(Some(match text.splitn(6, ':').collect::<Vec<_>>()[..] {
        ["*"] => anywhere(Vendor::Cos, "*"),
        ["qcs", _, "cos" | "*", region, account, path] => ResourcePattern {
            region: current_region(region).to_owned(),
            appid: account.strip_prefix("uid/").unwrap_or_default().to_owned(),
            uin: account.strip_prefix("uin/").unwrap_or_default().to_owned(),
            ..anywhere(Vendor::Cos, &normalize_cos_path(path))
        },
        ["arn", _, "s3", _, _, path] => anywhere(Vendor::S3, path),
        ["acs", "oss", region, account, ref path @ ..] if !path.is_empty() => ResourcePattern {
            region: region.trim_start_matches("oss-").to_owned(),
            uin: account.to_owned(),
            ..anywhere(Vendor::Oss, &path.join(":"))
        },
        ["acs", service, _, _, _, ..] if service != "oss" => return Ok(None),
        ["qcs", _, _, _, _, _] => return Ok(None),
        _ => return Err(format!("{text:?} is not a resource such as qcs::cos:REGION:uid/APPID:BUCKET/KEY")),
    }))
}

/// Returns the current name of a COS region, which older samples in the manual name by an abbreviation.
fn current_region(name: &str) -> &str {
    match name {
        "bj" => "ap-beijing",
        "cd" => "ap-chengdu",
        "gz" => "ap-guangzhou",
        "hk" => "ap-hongkong",
        "sh" => "ap-shanghai",
        _ => legacy_region(name).unwrap_or(name),
    }
}

/// Rewrites COS's older resource paths, `prefix//APPID/short/key` and `host/key`, as `bucket/key`.
fn normalize_cos_path(path: &str) -> String {
    if let Some(old) = path.strip_prefix("prefix//") {
        let mut pieces = old.splitn(3, '/');
        return match (pieces.next().unwrap_or_default(), pieces.next().unwrap_or("*"), pieces.next()) {
            (appid, "*", None) => format!("*-{appid}/*"),
            (appid, short, key) => format!("{short}-{appid}/{}", key.unwrap_or_default()),
        };
    }
    let (host, key) = path.split_at(path.find('/').unwrap_or(path.len()));
    format!("{}{key}", host.split('.').next().unwrap_or(host))
}
