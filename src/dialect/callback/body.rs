//! Builds the body of a callback request, by filling in the variables of the client's template.

use std::net::IpAddr;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::Value;

use super::{Callback, FORM};
use crate::imaging::ImageInfo;
use crate::model::text::encode_component;
use crate::model::{Code, Object, Operation, Result, ensure};

const MAX_BODY_SIZE: usize = 1 << 20;
const IMAGE_PREFIX: &str = "imageInfo.";

/// The facts about a finished upload that a callback's variables refer to.
pub struct UploadFacts<'a> {
    pub bucket: &'a str,
    pub object: &'a Object,
    /// The object's size and format, if it is an image and the template asks for them.
    pub image: Option<ImageInfo>,
    pub operation: Operation,
    pub client_ip: IpAddr,
    pub request_id: &'a str,
}

impl Callback {
    pub fn describes_image(&self) -> bool {
        self.rules.has_request_variables && self.template.contains(&format!("${{{IMAGE_PREFIX}"))
    }

    /// Returns the body template with its variables filled in. Each value is escaped for the body's content type.
    pub fn body(&self, facts: &UploadFacts<'_>) -> Result<String> {
        let mut pieces = self.template.split("${");
        let mut body = pieces.next().unwrap_or_default().to_owned();
        let mut is_in_string = has_odd_quotes(&body);
        for (name, rest) in pieces.filter_map(|piece| piece.split_once('}')) {
            // OSS puts quotes around a text even inside a string. The facts about an image are the exception.
            let joins_string =
                is_in_string && (self.rules.allows_variables_in_strings || name.starts_with(IMAGE_PREFIX));
            match self.value(name, facts).unwrap_or_else(|| "".into()) {
                Value::String(text) if self.content_type == FORM => body.extend(encode_component(&text)),
                other if self.content_type == FORM => body.extend(encode_component(&other.to_string())),
                Value::String(text) if joins_string => {
                    let quoted = Value::from(text).to_string();
                    body.push_str(&quoted[1..quoted.len() - 1]);
                }
                other => body.push_str(&other.to_string()),
            }
            body.push_str(rest);
            is_in_string ^= has_odd_quotes(rest);
            ensure!(
                body.len() <= MAX_BODY_SIZE,
                Code::CallbackFailed,
                "the object is stored, but its callback's body would be over 1 MiB"
            );
        }
        Ok(body)
    }

    /// Returns a variable's value, or `None` if it has none. `vpcId` never has one.
    fn value(&self, name: &str, facts: &UploadFacts<'_>) -> Option<Value> {
        let (object, image) = (facts.object, facts.image.as_ref());
        Some(match name {
            "bucket" => facts.bucket.into(),
            "object" => object.key.as_str().into(),
            "etag" if self.rules.has_upper_case_etag => object.etag.to_string().to_ascii_uppercase().into(),
            "etag" => object.etag.to_string().into(),
            "size" => object.size.into(),
            "crc64" => object.crc64.to_string().into(),
            "mimeType" => String::from_utf8_lossy(&object.attributes.content_type()).into(),
            _ if name.starts_with("x:") => self.variables.get(name)?.clone(),
            _ if !self.rules.has_request_variables => return None,
            "contentMd5" => STANDARD.encode(object.etag.md5()?).into(),
            "imageInfo.width" => image?.size.width.into(),
            "imageInfo.height" => image?.size.height.into(),
            "imageInfo.format" => image?.format.extension().into(),
            "clientIp" => facts.client_ip.to_string().into(),
            "reqId" => facts.request_id.into(),
            "operation" => facts.operation.name().into(),
            _ => return None,
        })
    }
}

/// Returns whether `json` has an odd number of unescaped quotes, which means that it opens or closes a string.
fn has_odd_quotes(json: &str) -> bool {
    json.replace(r"\\", "").replace(r#"\""#, "").matches('"').count() % 2 == 1
}
