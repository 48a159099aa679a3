//! The resource group that an OSS bucket belongs to. See OSS's `PutBucketResourceGroup` page.

use serde::{Deserialize, Serialize};

use crate::model::{Case, Code, Result, ensure};

const DEFAULT_ID: &str = "rg-default";

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ResourceGroup {
    /// The group's id. An empty id stands for the account's default group.
    #[serde(rename = "ResourceGroupId", default)]
    pub id: String,
}

impl ResourceGroup {
    pub fn id_of(group: Option<&Self>) -> &str {
        group.map(|group| group.id.as_str()).filter(|id| !id.is_empty()).unwrap_or(DEFAULT_ID)
    }

    /// localcos has no list of groups, so every id that has the form of a real one counts as existing.
    pub fn validate(&self) -> Result<()> {
        let id = Self::id_of(Some(self));
        let Some(rest) = id.strip_prefix("rg-") else {
            return Err(Code::InvalidArgument
                .because("a resource group's id starts with rg-")
                .in_case(Case::ResourceGroupInvalid));
        };
        // The manual's samples show the default group as `rg-default-id`.
        let could_exist = rest == "default-id"
            || ((1..=64).contains(&rest.len()) && rest.bytes().all(|byte| byte.is_ascii_alphanumeric()));
        ensure!(
            could_exist,
            Code::ResourceGroupIdPreCheckError,
            "a resource group's id is rg-, then letters and digits"
        );
        Ok(())
    }
}
