//! Storage classes, and the restore state of archived objects.

use serde::{Deserialize, Serialize};

use super::{Code, Result, Time};

/// A storage class. The variants follow COS's names.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr, strum::EnumString,
)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE", ascii_case_insensitive)]
pub enum StorageClass {
    #[default]
    Standard,
    StandardIa,
    IntelligentTiering,
    Archive,
    /// A class that only OSS has.
    ColdArchive,
    DeepArchive,
    MazStandard,
    MazStandardIa,
    MazIntelligentTiering,
}

impl StorageClass {
    /// Parses any vendor's name for a class, because a stored lifecycle rule, replication rule or policy may have been
    /// written in any dialect.
    pub fn from_any_vendor(name: &str) -> Result<Self> {
        match name.trim().to_ascii_uppercase().as_str() {
            "IA" => Ok(Self::StandardIa),
            "GLACIER" => Ok(Self::Archive),
            "COLDARCHIVE" => Ok(Self::ColdArchive),
            "DEEPCOLDARCHIVE" => Ok(Self::DeepArchive),
            name => name.parse().map_err(|_| Code::InvalidArgument.because(format!("{name:?} is not a storage class"))),
        }
    }

    /// Returns the class's rank, where higher means colder. Lifecycle rules move objects only to a colder class.
    pub fn coldness(self) -> u8 {
        match self {
            Self::Standard | Self::MazStandard => 0,
            Self::StandardIa | Self::MazStandardIa => 1,
            Self::IntelligentTiering | Self::MazIntelligentTiering => 2,
            Self::Archive => 3,
            Self::ColdArchive => 4,
            Self::DeepArchive => 5,
        }
    }

    pub fn is_infrequent_access(self) -> bool {
        matches!(self, Self::StandardIa | Self::MazStandardIa)
    }

    pub fn is_archive(self) -> bool {
        matches!(self, Self::Archive | Self::ColdArchive | Self::DeepArchive)
    }

    pub fn is_multi_az(self) -> bool {
        matches!(self, Self::MazStandard | Self::MazStandardIa | Self::MazIntelligentTiering)
    }

    pub fn is_tiered(self) -> bool {
        matches!(self, Self::IntelligentTiering | Self::MazIntelligentTiering)
    }
}

/// The move of an object into intelligent tiering by a lifecycle rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TieringEntry {
    pub time: Time,
    /// Whether the object came from infrequent access storage. Such an object starts in the infrequent tier, and any
    /// other starts in the frequent tier.
    pub is_infrequent: bool,
}

/// The speed of a restore. The variants are ordered from fastest to slowest.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    strum::IntoStaticStr,
    strum::EnumString,
)]
#[strum(ascii_case_insensitive)]
pub enum RestoreTier {
    Expedited,
    #[default]
    Standard,
    Bulk,
}

impl RestoreTier {
    pub fn named(name: Option<&str>) -> Result<Self> {
        name.map_or(Ok(Self::Standard), |name| name.trim().parse())
            .map_err(|_| Code::InvalidArgument.because("Tier must be Expedited, Standard or Bulk"))
    }
}

/// An object's most recent restore request. The restore's state is computed from the clock, so no background job has to
/// update it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Restore {
    pub tier: RestoreTier,
    pub requested: Time,
    pub ready: Time,
    pub expires: Time,
}

#[derive(Clone, Copy, Debug)]
pub enum ArchiveState {
    NotArchived,
    /// The object is archived, and must be restored before it can be read.
    Frozen,
    Restoring(Restore),
    Restored(Restore),
}

impl ArchiveState {
    /// Returns the value of the restore header, such as `x-cos-restore`, which has the same format for all vendors.
    pub fn header_value(self) -> Option<String> {
        match self {
            Self::NotArchived | Self::Frozen => None,
            Self::Restoring(_) => Some("ongoing-request=\"true\"".to_owned()),
            Self::Restored(restore) => {
                Some(format!("ongoing-request=\"false\", expiry-date=\"{}\"", restore.expires.http_date()))
            }
        }
    }
}
