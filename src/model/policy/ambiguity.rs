//! What the grammar would read only in part. A new policy is refused for it; a stored one must still open.

use serde_json::{Map, Value};

use super::condition::squash;
use super::values::{field, items, texts};
use crate::model::json;

type Checked = Result<(), String>;

pub fn check(text: &str) -> Checked {
    let document = json::parse(text).map_err(|error| error.to_string())?;
    let document = fields(&document)?;
    field(document, "principal").map_or(Ok(()), principal)?;
    for (index, value) in field(document, "statement").map(items).unwrap_or_default().iter().enumerate() {
        statement(value).map_err(|cause| format!("statement {}: {cause}", index + 1))?;
    }
    Ok(())
}

/// Field names compare without case, so two spellings are one field twice.
fn fields(value: &Value) -> Result<&Map<String, Value>, String> {
    let fields = value.as_object().ok_or("expected an object")?;
    let is_repeated = |name: &&String| fields.keys().filter(|other| other.eq_ignore_ascii_case(name)).count() > 1;
    fields.keys().find(is_repeated).map_or(Ok(fields), |name| Err(format!("the key {name:?} is repeated")))
}

fn statement(value: &Value) -> Checked {
    let own = fields(value)?;
    if field(own, "effect").is_some_and(|effect| items(effect).len() > 1) {
        return Err("it has more than one effect".into());
    }
    field(own, "principal").map_or(Ok(()), principal)?;
    field(own, "resource").map(texts).transpose()?.iter().flatten().try_for_each(|text| resource(text))?;
    let mut operators = field(own, "condition").and_then(Value::as_object).into_iter().flatten();
    operators.try_for_each(|(operator, tests)| condition(operator, tests))
}

/// `{"Service": "*"}` is not everyone.
fn principal(value: &Value) -> Checked {
    let is_known = |kind: &str| ["qcs", "aws", "ram", "canonicaluser"].contains(&kind.to_ascii_lowercase().as_str());
    let is_service = |kind: &str, names| {
        kind.eq_ignore_ascii_case("service") && texts(names).is_ok_and(|names| names.iter().all(|name| name != "*"))
    };
    let mut kinds = value.as_object().into_iter().flatten();
    let unknown = kinds.find(|(kind, names)| !is_known(kind) && !is_service(kind, names));
    unknown.map_or(Ok(()), |(kind, _)| Err(format!("{kind:?} is not a kind of principal such as qcs or AWS")))
}

fn resource(text: &str) -> Checked {
    let is_any = |part: &str| matches!(part, "" | "*");
    let is_account = |part: &str| {
        is_any(part) || part.strip_prefix("uid/").or(part.strip_prefix("uin/")).is_some_and(|id| !id.is_empty())
    };
    match text.splitn(6, ':').collect::<Vec<_>>()[..] {
        ["qcs", _, "cos" | "*", _, account, _] if !is_account(account) => {
            Err(format!("the account in {text:?} is not uid/APPID or uin/UIN"))
        }
        ["arn", _, "s3", region, account, _] if !is_any(region) || !is_any(account) => {
            Err(format!("{text:?} has a region or an account, which the ARN of a bucket lacks"))
        }
        _ => Ok(()),
    }
}

fn condition(operator: &str, tests: &Value) -> Checked {
    let squashed = squash(operator);
    let (qualifier, base) = squashed.split_once(':').unwrap_or(("foranyvalue", &squashed));
    if !["forallvalue", "forallvalues", "foranyvalue", "foranyvalues"].contains(&qualifier) {
        return Err(format!("the qualifier of {operator:?} is neither for_all_value nor for_any_value"));
    }
    let is_null = base.contains("null");
    if base.matches("not").count() > usize::from(!is_null) {
        return Err(format!("{operator:?} is not a condition operator"));
    }
    let tests = tests.as_object().filter(|tests| !tests.is_empty());
    for (key, values) in tests.ok_or_else(|| format!("{operator:?} tests no key"))? {
        let values = texts(values)?;
        if values.is_empty() {
            return Err(format!("{operator:?} has no value for {key:?}"));
        }
        let is_truth = |value: &String| matches!(value.to_ascii_lowercase().as_str(), "true" | "false");
        if (is_null || base.contains("bool")) && !values.iter().all(is_truth) {
            return Err(format!("{operator:?} takes only true or false for {key:?}"));
        }
    }
    Ok(())
}
