//! OSS's options for image processing: the protection of source images, and the separators of styles. They are stored,
//! but not enforced. The document follows OSS's Java SDK, because the manual does not have it.

use serde::{Deserialize, Serialize};

use super::elements::{Status, require};
use crate::model::Result;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "PascalCase", default)]
pub struct ImageOptions {
    complied_host: String,
    source_file_protect: Status,
    source_file_protect_suffix: String,
    style_delimiters: String,
    oss_domain_support_at_process: Option<Status>,
    version: u8,
}

impl Default for ImageOptions {
    fn default() -> Self {
        Self {
            complied_host: "Both".to_owned(),
            source_file_protect: Status::Disabled,
            source_file_protect_suffix: String::new(),
            style_delimiters: String::new(),
            oss_domain_support_at_process: None,
            version: 2,
        }
    }
}

impl ImageOptions {
    /// Validates the document, and changes it to the form that OSS returns.
    pub fn validate(&mut self) -> Result<()> {
        require(["Img", "Both"].contains(&self.complied_host.as_str()), "CompliedHost must be Img or Both")?;
        let mut delimiters: Vec<_> = self.style_delimiters.split(',').collect();
        delimiters.sort_unstable();
        self.style_delimiters = delimiters.join(",");
        if self.source_file_protect == Status::Disabled {
            self.source_file_protect_suffix.clear();
        }
        Ok(())
    }
}
