//! Checks the characters in an object's tags. Follows OSS's "Object tagging" and `PutObjectTagging` pages.

use crate::model::{Code, Result, Tag};

pub const INVALID_VALUE: &str = "The TagValue you have provided is invalid.";

pub fn check_tag_characters(tags: &[Tag]) -> Result<()> {
    let is_valid =
        |text: &str| text.chars().all(|character| character.is_alphanumeric() || " +-=._:/".contains(character));
    let invalid = || Code::InvalidTag.because("an object's tag may contain only letters, digits, spaces and +-=._:/");
    if !tags.iter().all(|tag| is_valid(&tag.key)) {
        return Err(invalid().with_ec("0010-00000212"));
    }
    if !tags.iter().all(|tag| is_valid(&tag.value)) {
        return Err(invalid().with_message(INVALID_VALUE).with_ec("0010-00000217"));
    }
    Ok(())
}
