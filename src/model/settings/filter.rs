//! Which objects a lifecycle, replication or tiering rule is for.

use serde::{Deserialize, Serialize};

use crate::model::object::{Object, Tag};

/// All that is stated must hold.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase", default)]
pub struct Filter {
    pub prefix: Option<String>,
    pub prefix_not_equals: Vec<String>,
    pub tag: Vec<Tag>,
    pub object_size_greater_than: Option<u64>,
    pub object_size_less_than: Option<u64>,
    pub and: Option<Box<Filter>>,
    /// OSS's exceptions.
    pub not: Vec<Filter>,
}

impl Filter {
    /// The same filter without `And`, and with `PrefixNotEquals` as exceptions.
    pub fn flattened(mut self) -> Self {
        if let Some(inner) = self.and.take().map(|inner| inner.flattened()) {
            self.prefix = inner.prefix.or(self.prefix);
            self.object_size_greater_than = inner.object_size_greater_than.or(self.object_size_greater_than);
            self.object_size_less_than = inner.object_size_less_than.or(self.object_size_less_than);
            self.tag.extend(inner.tag);
            self.not.extend(inner.not);
        }
        self.not
            .extend(self.prefix_not_equals.drain(..).map(|prefix| Self { prefix: Some(prefix), ..Self::default() }));
        self
    }
    pub fn selects(&self, object: &Object) -> bool {
        object.key.starts_with(self.prefix.as_deref().unwrap_or_default())
            && !self.prefix_not_equals.iter().any(|prefix| !prefix.is_empty() && object.key.starts_with(prefix))
            && self.tag.iter().all(|tag| object.attributes.tags.contains(tag))
            && self.object_size_greater_than.is_none_or(|size| object.size > size)
            && self.object_size_less_than.is_none_or(|size| object.size < size)
            && self.and.as_ref().is_none_or(|filter| filter.selects(object))
            && !self.not.iter().any(|filter| filter.selects(object))
    }
}

/// A rule has a filter, or in the older form a prefix of its own.
pub fn selects(prefix: Option<&str>, filter: Option<&Filter>, object: &Object) -> bool {
    object.key.starts_with(prefix.unwrap_or_default()) && filter.is_none_or(|filter| filter.selects(object))
}
