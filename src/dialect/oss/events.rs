//! Builds events in the form in which OSS sends them to Function Compute, Alibaba's cloud function service. Follows
//! OSS's "Event notification" page.

use serde_json::{Value, json};

use super::profile::Oss;
use crate::dialect::Events;
use crate::model::event::{Cause, Change, Event};

impl Events for Oss {
    fn event_name(&self, change: Change, cause: Cause) -> Option<&'static str> {
        Some(match (change, cause) {
            (Change::Created, Cause::Form) => "ObjectCreated:PostObject",
            (Change::Created, Cause::Copy) => "ObjectCreated:CopyObject",
            (Change::Created, Cause::Append) => "ObjectCreated:AppendObject",
            (Change::Created, Cause::Completion) => "ObjectCreated:CompleteMultipartUpload",
            (Change::Created, Cause::Symlink) => "ObjectCreated:PutSymlink",
            (Change::Created, Cause::Replication) => "ObjectReplication:ObjectCreated",
            (Change::Created, _) => "ObjectCreated:PutObject",
            (Change::Removed | Change::MarkerCreated, Cause::BatchDelete) => "ObjectRemoved:DeleteObjects",
            (Change::Removed | Change::MarkerCreated, _) => "ObjectRemoved:DeleteObject",
            (Change::RestoreStarted, _) => return None,
            (Change::Restored, _) => "ObjectRestore:FinishRestore",
        })
    }

    fn event_document(&self, name: &str, event: &Event) -> Value {
        let Event { change, trigger, time, bucket, object, previous_size } = event;
        let size_after = if *change == Change::Removed { 0 } else { object.size };
        let etag = if object.is_delete_marker() { String::new() } else { object.etag.to_string().to_ascii_uppercase() };
        let mut object_fields = json!({
            "key": object.key,
            "size": object.size,
            "deltaSize": size_after.cast_signed() - previous_size.cast_signed(),
            "eTag": etag,
        });
        if trigger.cause == Cause::Append {
            object_fields["position"] = (*previous_size).into();
        }
        let mut record = json!({
            "eventName": name,
            "eventSource": "acs:oss",
            "eventTime": time.iso_zero_millis(),
            "eventVersion": "1.0",
            "oss": {
                "ossSchemaVersion": "1.0",
                "ruleId": "localcos",
                "bucket": {
                    "arn": format!("acs:oss:{}:{}:{}", event.region(), bucket.owner, bucket.name),
                    "name": bucket.name,
                    "ownerIdentity": bucket.owner.to_string(),
                    "virtualBucket": "",
                },
                "object": object_fields,
            },
            "region": event.region(),
            "requestParameters": { "sourceIPAddress": trigger.source_ip.map(|ip| ip.to_string()).unwrap_or_default() },
            "responseElements": { "requestId": trigger.request_id.as_str() },
            "userIdentity": { "principalId": trigger.user.map(|user| user.to_string()).unwrap_or_default() },
        });
        if !trigger.variables.is_empty() {
            record["xVars"] = json!(trigger.variables);
        }
        json!({ "events": [record] })
    }
}
