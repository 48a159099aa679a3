//! What a webhook is sent.

use crate::model::event::{Cause, Change, Event};

pub trait Events: Sync {
    /// `None` if the vendor has no such event.
    fn event_name(&self, change: Change, cause: Cause) -> Option<&'static str>;

    fn event_document(&self, name: &str, event: &Event) -> serde_json::Value;
}
