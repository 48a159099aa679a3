//! The setting that names the destination of a bucket's access logs. See COS's "PUT Bucket logging" page.

use serde::{Deserialize, Serialize};

use super::elements::require;
use crate::model::Result;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Logging {
    /// The destination of the logs. A document without this element turns logging off.
    #[serde(rename = "LoggingEnabled")]
    pub target: Option<LoggingTarget>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct LoggingTarget {
    pub target_bucket: String,
    pub target_prefix: Option<String>,
    /// An OSS element, which names the role that writes the logs.
    logging_role: Option<String>,
}

/// The request headers and parameters that OSS adds to a bucket's access logs. See OSS's
/// `PutUserDefinedLogFieldsConfig` page.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct LogFields {
    header_set: Option<Headers>,
    param_set: Option<Parameters>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Headers {
    #[serde(default)]
    header: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Parameters {
    #[serde(default)]
    parameter: Vec<String>,
}

impl LogFields {
    pub fn validate(&self) -> Result<()> {
        let headers = self.header_set.as_ref().map_or(0, |set| set.header.len());
        let parameters = self.param_set.as_ref().map_or(0, |set| set.parameter.len());
        require(headers + parameters <= 6, "a bucket may log at most 6 headers and parameters in all")
    }
}
