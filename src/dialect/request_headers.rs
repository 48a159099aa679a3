//! Holds a request's headers in a form that quickly shows which headers are absent.
//!
//! A read looks for about 30 optional headers, and a typical request has none of them.

use std::ops::Deref;

use http::{HeaderMap, HeaderName, HeaderValue};

#[derive(Clone, Debug, Default)]
pub struct RequestHeaders {
    map: HeaderMap,
    /// A Bloom filter of the names, with one bit for each name. A name whose bit is not set is certainly absent.
    filter: u128,
}

/// Returns the filter's bit for `name`. The bit does not depend on the name's case.
#[inline]
fn bit_of(name: &str) -> u128 {
    1 << ((name.len() * 11 + name.bytes().last().map_or(0, |last| usize::from(last & 0x1F))) % 128)
}

impl RequestHeaders {
    /// Returns the name and the first value of a header, whatever the case of `name`.
    #[inline]
    pub fn find(&self, name: &str) -> Option<(&HeaderName, &HeaderValue)> {
        if self.filter & bit_of(name) == 0 { None } else { self.search(name) }
    }

    /// A request has few headers, so a linear search is faster than parsing and hashing `name`.
    fn search(&self, name: &str) -> Option<(&HeaderName, &HeaderValue)> {
        self.map.iter().find(|(sent, _)| sent.as_str() == name || sent.as_str().eq_ignore_ascii_case(name))
    }

    #[inline]
    pub fn contains_key(&self, name: impl AsRef<str>) -> bool {
        self.find(name.as_ref()).is_some()
    }

    pub fn insert(&mut self, name: HeaderName, value: HeaderValue) {
        self.filter |= bit_of(name.as_str());
        self.map.insert(name, value);
    }

    pub fn remove(&mut self, name: impl http::header::AsHeaderName) {
        self.map.remove(name);
    }

    pub fn into_map(self) -> HeaderMap {
        self.map
    }
}

impl From<HeaderMap> for RequestHeaders {
    fn from(map: HeaderMap) -> Self {
        Self { filter: map.keys().fold(0, |filter, name| filter | bit_of(name.as_str())), map }
    }
}

impl Deref for RequestHeaders {
    type Target = HeaderMap;

    fn deref(&self) -> &HeaderMap {
        &self.map
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn header_is_found_in_any_case_from_its_insertion_to_its_removal() {
        let mut headers = RequestHeaders::default();
        assert!(!headers.contains_key("etag"));
        headers.insert(http::header::ETAG, HeaderValue::from_static("a"));
        assert!(["etag", "ETag", "ETAG"].iter().all(|name| headers.contains_key(name)));
        assert!(!headers.contains_key("flag"));
        headers.remove("etag");
        assert!(!headers.contains_key("etag"));
    }
}
