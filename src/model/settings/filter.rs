//! Which objects a lifecycle, replication or tiering rule is for.

use serde::{Deserialize, Serialize};

use super::elements::require;
use crate::model::{Object, Result, Tag};

/// Every read and write of an object pays for each of them.
const MAX_TESTS: usize = 1000;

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
            self.prefix = narrower(inner.prefix, self.prefix);
            self.object_size_greater_than = inner.object_size_greater_than.max(self.object_size_greater_than);
            self.object_size_less_than =
                inner.object_size_less_than.into_iter().chain(self.object_size_less_than).min();
            self.tag.extend(inner.tag);
            self.not.extend(inner.not);
        }
        self.not
            .extend(self.prefix_not_equals.drain(..).map(|prefix| Self { prefix: Some(prefix), ..Self::default() }));
        self
    }

    /// Refuses a part that is there but says nothing, as an unset variable leaves it.
    pub fn validate(&self) -> Result<()> {
        require(self.count_tests() <= MAX_TESTS, "a filter has at most 1000 prefixes, tags and exceptions")?;
        require(self.prefix_not_equals.iter().all(|prefix| !prefix.is_empty()), "PrefixNotEquals is empty")?;
        require(self.tag.iter().all(|tag| !tag.key.is_empty()), "a filter's Tag has an empty Key")?;
        self.and.as_deref().into_iter().chain(&self.not).try_for_each(Self::validate)
    }

    fn count_tests(&self) -> usize {
        let inner: usize = self.and.as_deref().into_iter().chain(&self.not).map(Self::count_tests).sum();
        self.prefix_not_equals.len() + self.tag.len() + self.not.len() + inner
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

/// Of two prefixes that must both hold, the one that selects less.
pub fn narrower(first: Option<String>, second: Option<String>) -> Option<String> {
    first.into_iter().chain(second).max_by_key(String::len)
}

/// A rule has a filter, or in the older form a prefix of its own.
pub fn selects(prefix: Option<&str>, filter: Option<&Filter>, object: &Object) -> bool {
    object.key.starts_with(prefix.unwrap_or_default()) && filter.is_none_or(|filter| filter.selects(object))
}
