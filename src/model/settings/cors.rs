//! A bucket's CORS rules, which decide which web pages may send requests to it. See COS's "PUT Bucket cors" page.

use serde::{Deserialize, Serialize};

use super::elements::Flag;
use crate::model::{Case, Code, Result, ensure};

/// The methods that a rule may allow.
pub const METHODS: [&str; 5] = ["GET", "PUT", "POST", "DELETE", "HEAD"];

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Cors {
    #[serde(rename = "CORSRule", default)]
    pub rules: Vec<Rule>,
    #[serde(rename = "ResponseVary")]
    pub vary: Option<Flag>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Rule {
    #[serde(rename = "ID")]
    pub id: Option<String>,
    #[serde(rename = "AllowedOrigin")]
    pub origins: Vec<String>,
    #[serde(rename = "AllowedMethod")]
    pub methods: Vec<String>,
    #[serde(rename = "AllowedHeader")]
    pub headers: Vec<String>,
    #[serde(rename = "ExposeHeader")]
    pub exposed: Vec<String>,
    #[serde(rename = "MaxAgeSeconds")]
    pub max_age: Option<i64>,
}

impl Cors {
    /// Returns the first rule that matches the request. Later rules do not apply.
    pub fn rule_for(&self, origin: &str, method: &str, headers: &[&str]) -> Option<&Rule> {
        self.rules.iter().find(|rule| {
            allows(&rule.origins, origin)
                && allows(&rule.methods, method)
                && headers.iter().all(|header| allows(&rule.headers, header))
        })
    }

    /// Explains why no rule matches, by naming the rule that fails in the fewest parts, and those parts.
    pub fn nearest_miss(&self, origin: &str, method: &str, headers: &[&str]) -> Option<String> {
        let misses = self.rules.iter().map(|rule| rule.failed_parts(origin, method, headers)).enumerate();
        let (index, parts) = misses.min_by_key(|(_, parts)| parts.len())?;
        let id = self.rules[index].id.as_ref().map(|id| format!(" ({id})")).unwrap_or_default();
        Some(format!("the nearest is rule {}{id}, but {}", index + 1, parts.join(" and ")))
    }

    pub fn validate(&self) -> Result<()> {
        ensure!(!self.rules.is_empty(), Code::MalformedXML, "the document has no CORSRule");
        ensure!(self.rules.len() <= 100, Code::InvalidArgument, "a bucket may have at most 100 CORS rules");
        for rule in &self.rules {
            let is_complete = !rule.origins.is_empty() && !rule.methods.is_empty();
            ensure!(is_complete, Code::MalformedXML, "a CORS rule needs an allowed origin and an allowed method");
            if let Some(seconds @ ..0) = rule.max_age {
                return Err(Code::InvalidArgument
                    .because("MaxAgeSeconds may not be negative")
                    .with_argument("MaxAgeSeconds", seconds.to_string()));
            }
            let is_method = |method: &String| METHODS.contains(&method.trim().to_ascii_uppercase().as_str());
            ensure!(
                rule.methods.iter().all(is_method),
                Code::InvalidArgument,
                "an allowed method must be GET, PUT, POST, DELETE or HEAD",
                Case::CorsMethodInvalid
            );
            let have_one_star =
                rule.origins.iter().chain(&rule.headers).all(|pattern| pattern.matches('*').count() <= 1);
            ensure!(
                have_one_star,
                Code::InvalidArgument,
                "an allowed origin or header may contain at most one *",
                Case::CorsWildcardRepeated
            );
            let mut texts = rule.origins.iter().chain(&rule.headers).chain(&rule.exposed);
            let are_header_values = texts.all(|text| !text.trim().contains(char::is_control));
            ensure!(
                are_header_values,
                Code::InvalidArgument,
                "an origin or a header name of a CORS rule contains a control character"
            );
        }
        Ok(())
    }
}

impl Rule {
    /// Returns whether a page may read the response's header `name`.
    pub fn exposes(&self, name: &str) -> bool {
        let mut names = self.exposed.iter().flat_map(|list| list.split(',')).map(str::trim);
        names.any(|exposed| exposed == "*" || exposed.eq_ignore_ascii_case(name))
    }

    fn failed_parts(&self, origin: &str, method: &str, headers: &[&str]) -> Vec<String> {
        let mut parts = Vec::new();
        if !allows(&self.origins, origin) {
            let has_slash = |pattern: &&String| matches_pattern(pattern.trim().trim_end_matches('/'), origin);
            parts.push(match self.origins.iter().find(has_slash) {
                Some(pattern) => format!("its origin {pattern:?} ends with a /, which a browser's origin never has"),
                None => format!("it does not allow the origin {origin}"),
            });
        }
        if !allows(&self.methods, method) {
            parts.push(format!("it does not allow the method {method}"));
        }
        let refused: Vec<_> = headers.iter().copied().filter(|name| !allows(&self.headers, name)).collect();
        if !refused.is_empty() {
            let has_list = self.headers.iter().any(|pattern| pattern.contains(','));
            let advice = if has_list { " (each AllowedHeader holds one name, without commas)" } else { "" };
            parts.push(format!("it does not allow the header {}{advice}", refused.join(", ")));
        }
        parts
    }
}

fn allows(patterns: &[String], text: &str) -> bool {
    patterns.iter().any(|pattern| matches_pattern(pattern.trim(), text))
}

/// Matches `text` against `pattern`, ignoring case. A pattern has at most one `*`, so only the start and the end of the
/// text are compared.
fn matches_pattern(pattern: &str, text: &str) -> bool {
    let Some((start, end)) = pattern.split_once('*') else { return pattern.eq_ignore_ascii_case(text) };
    let (text, start, end) = (text.as_bytes(), start.as_bytes(), end.as_bytes());
    text.len() >= start.len() + end.len()
        && text[..start.len()].eq_ignore_ascii_case(start)
        && text[text.len() - end.len()..].eq_ignore_ascii_case(end)
}
