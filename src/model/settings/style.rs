//! Image styles, which are named image processing rules. See OSS's `PutStyle` page. In COS, a style is sent as an
//! `AddStyle` XML document.

use serde::{Deserialize, Serialize};

use crate::model::{Code, Result, Time, ensure};

/// The characters that can separate a key from a style name. The vendors' consoles let the user choose among them, but
/// localcos always accepts all four.
const SEPARATORS: [char; 4] = ['-', '_', '/', '!'];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Style {
    pub name: String,
    /// The processing rule, in the syntax of the dialect that created the style.
    pub content: String,
    /// The kind of file that an OSS style is for. `None` stands for `image`.
    pub category: Option<String>,
    pub created: Time,
    pub modified: Time,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Styles(pub Vec<Style>);

impl Styles {
    pub fn find(&self, name: &str) -> Option<&Style> {
        self.0.iter().find(|style| style.name == name)
    }

    pub fn require(&self, name: &str) -> Result<&Style> {
        self.find(name).ok_or_else(|| Code::NoSuchStyle.because(format!("the bucket has no style {name:?}")))
    }

    /// Splits `KEY!NAME`, with any of the separators, into the key and the style. If several style names match, the
    /// longest is used.
    pub fn split<'k>(&self, key: &'k str) -> Option<(&'k str, &Style)> {
        let splits =
            self.0.iter().filter_map(|style| Some((key.strip_suffix(&style.name)?.strip_suffix(SEPARATORS)?, style)));
        splits.filter(|(key, _)| !key.is_empty()).min_by_key(|(key, _)| key.len())
    }

    pub fn put(
        &mut self,
        name: String,
        content: String,
        category: Option<String>,
        now: Time,
        max_count: usize,
    ) -> Result<()> {
        let is_name = (1..=63).contains(&name.len())
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.-".contains(&byte));
        ensure!(is_name, Code::InvalidArgument, "a style's name must consist of 1 to 63 letters, digits and _.-");
        ensure!(content.len() <= 8192, Code::InvalidArgument, "a style may have at most 8192 bytes");
        if let Some(style) = self.0.iter_mut().find(|style| style.name == name) {
            (style.content, style.category, style.modified) = (content, category, now);
        } else if self.0.len() < max_count {
            self.0.push(Style { name, content, category, created: now, modified: now });
        } else {
            return Err(Code::InvalidArgument.because(format!("a bucket may have at most {max_count} styles")));
        }
        Ok(())
    }
}
