//! Builds events in the format in which COS passes them to a cloud function.
//!
//! The names and the document follow Tencent's pages on COS triggers (COS 触发器说明) and event notifications (事件通知).

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::profile::Cos;
use crate::dialect::{Events, Identifiers};
use crate::model::VersionId;
use crate::model::bucket_name::appid_of;
use crate::model::event::{Cause, Change, Event};
use crate::model::text::encode_path;

/// The abbreviations that events use for regions. A region that is not listed here keeps its full name.
const SHORT_REGIONS: [(&str, &str); 7] = [
    ("ap-beijing", "bj"),
    ("ap-shanghai", "sh"),
    ("ap-guangzhou", "gz"),
    ("ap-chengdu", "cd"),
    ("ap-chongqing", "cq"),
    ("ap-hongkong", "hk"),
    ("ap-singapore", "sgp"),
];

impl Events for Cos {
    fn event_name(&self, change: Change, cause: Cause) -> Option<&'static str> {
        Some(match (change, cause) {
            (Change::Created, Cause::Form) => "cos:ObjectCreated:Post",
            (Change::Created, Cause::Copy) => "cos:ObjectCreated:Copy",
            (Change::Created, Cause::Append) => "cos:ObjectCreated:Append",
            (Change::Created, Cause::Completion) => "cos:ObjectCreated:CompleteMultipartUpload",
            (Change::Created, Cause::OriginPull) => "cos:ObjectCreated:Origin",
            (Change::Created, Cause::Replication) => "cos:ObjectCreated:Replication",
            (Change::Created, _) => "cos:ObjectCreated:Put",
            (Change::Removed, _) => "cos:ObjectRemove:Delete",
            (Change::MarkerCreated, _) => "cos:ObjectRemove:DeleteMarkerCreated",
            (Change::RestoreStarted, _) => "cos:ObjectRestore:Post",
            (Change::Restored, _) => "cos:ObjectRestore:Completed",
        })
    }

    /// Builds the event with `requestHeaders` empty. The real COS includes the request's `Authorization` header there,
    /// which would let the receiver replay the request.
    fn event_document(&self, name: &str, event: &Event) -> Value {
        let Event { trigger, bucket, object, .. } = event;
        let (short_name, appid) =
            bucket.name.rsplit_once('-').filter(|_| appid_of(&bucket.name).is_some()).unwrap_or((&bucket.name, ""));
        let region = event.region();
        let short_region = SHORT_REGIONS.iter().find(|(long, _)| *long == region).map_or(region, |(_, short)| short);
        let version = if object.version == VersionId::Null { String::new() } else { self.version_text(object.version) };
        json!({ "Records": [{
            "cos": {
                "cosSchemaVersion": "1.0",
                "cosNotificationId": "localcos",
                "cosBucket": {
                    "name": short_name,
                    "appid": appid,
                    "region": short_region,
                    "cosRegion": region,
                    "s3Region": region,
                },
                "cosObject": {
                    "key": format!("/{appid}/{short_name}/{}", object.key),
                    "url": format!("http://{}.cos.{region}.myqcloud.com/{}", bucket.name, encode_path(&object.key)),
                    "size": object.size,
                    "vid": version,
                    "meta": object_metadata(event),
                },
            },
            "event": {
                "eventName": name,
                "eventVersion": "1.0",
                "eventTime": event.time.seconds(),
                "eventSource": "qcs::cos",
                "eventQueue": format!("qcs:0:scf:{region}:appid/{appid}:default.localcos.$DEFAULT"),
                "reservedInfo": "",
                "reqid": 0,
                "requestParameters": {
                    "requestSourceIP": trigger.source_ip.map(|ip| ip.to_string()).unwrap_or_default(),
                    "requestHeaders": {},
                },
            },
        }] })
    }
}

fn object_metadata(Event { trigger, object, .. }: &Event) -> BTreeMap<String, String> {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let mut meta = BTreeMap::from([("x-cos-request-id".to_owned(), trigger.request_id.to_string())]);
    if !object.is_delete_marker() {
        meta.insert("Content-Type".to_owned(), text(&object.attributes.content_type()));
        meta.insert("ETag".to_owned(), object.etag.quoted().to_string());
        meta.extend(
            object.attributes.metadata.iter().map(|(name, value)| (format!("x-cos-meta-{name}"), text(&value.0))),
        );
    }
    meta
}
