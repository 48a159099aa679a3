//! Defines the conditions under which a write may replace an existing object.

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Overwrite {
    #[default]
    Allow,
    /// The vendors' `forbid-overwrite` header, which has no effect in a versioned bucket.
    Forbid,
    /// The write succeeds only if the key has no current object, even in a versioned bucket.
    Never,
    /// A conditional write, with the ETags from `If-Match` and `If-None-Match`.
    If { matches: Option<String>, none_match: Option<String> },
}

impl Overwrite {
    /// Returns whether this is the condition `If-None-Match: *` and nothing else.
    pub fn is_create_only(&self) -> bool {
        matches!(self, Self::If { matches: None, none_match: Some(tags) } if tags == "*")
    }
}
