//! The loose JSON that policies are written in.

use serde_json::{Map, Value};

/// Names are in lower case or capitalised.
pub fn field<'a>(fields: &'a Map<String, Value>, name: &str) -> Option<&'a Value> {
    fields.iter().find(|(sent, value)| sent.eq_ignore_ascii_case(name) && !value.is_null()).map(|(_, value)| value)
}

pub fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

/// One value or a list of them.
pub fn texts(value: &Value) -> Result<Vec<String>, String> {
    let text = |item: &Value| match item {
        Value::String(text) => Ok(text.clone()),
        Value::Number(_) | Value::Bool(_) => Ok(item.to_string()),
        _ => Err(format!("expected a string, not {item}")),
    };
    items(value).iter().map(text).collect()
}
