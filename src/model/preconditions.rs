//! `If-Match` and its kin.

use super::object::{ETag, Object};
use super::{Code, Result, Time};

#[derive(Clone, Debug, Default)]
pub struct Preconditions {
    pub matches: Option<String>,
    pub none_match: Option<String>,
    pub modified_since: Option<Time>,
    pub unmodified_since: Option<Time>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Freshness {
    Modified,
    NotModified,
}

impl Preconditions {
    /// RFC 7232, section 6: a tag condition silences the date condition of its pair.
    pub fn with_tags_first(mut self) -> Self {
        self.unmodified_since.take_if(|_| self.matches.is_some());
        self.modified_since.take_if(|_| self.none_match.is_some());
        self
    }

    /// Each condition can fail the request alone.
    pub fn check(&self, object: &Object) -> Result<Freshness> {
        if self.matches.as_ref().is_some_and(|tags| !lists(tags, object.etag)) {
            let reason = format!("If-Match does not list the object's ETag, {}", object.etag);
            return Err(Code::PreconditionFailed.because(reason).with_element("Condition", "If-Match"));
        }
        if self.unmodified_since.is_some_and(|time| object.has_changed_after(time)) {
            return Err(Code::PreconditionFailed
                .because(format!("the object was modified at {}, after If-Unmodified-Since", object.modified.iso()))
                .with_element("Condition", "If-Unmodified-Since"));
        }
        let has_tag = self.none_match.as_ref().is_some_and(|tags| lists(&tags.replace("W/", ""), object.etag));
        let is_old = self.modified_since.is_some_and(|time| !object.is_modified_since(time));
        Ok(if has_tag || is_old { Freshness::NotModified } else { Freshness::Modified })
    }
}

fn lists(tags: &str, etag: ETag) -> bool {
    tags.split(',').any(|tag| tag.trim() == "*" || etag.is_written_as(tag))
}

/// Whether an `If-Range` validator, a tag or a date, still describes the object.
pub fn range_still_applies(validator: &str, object: &Object) -> bool {
    match Time::parse_http_date(validator) {
        Some(time) => time.seconds() == object.modified.seconds(),
        None => object.etag.is_written_as(validator),
    }
}
