//! The configuration documents of a bucket. Each is described once, in COS's names: the same type is
//! read from a request, written to an answer and stored, so its field names are part of the stored format.

pub mod cors;
pub mod origin;

use serde::{Deserialize, Deserializer, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub cors: Option<cors::Cors>,
    pub origin: Option<origin::Origin>,
    pub policy: Option<super::policy::Policy>,
}

/// A truth value in any case: the Python SDK writes `True`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flag(pub bool);

impl Flag {
    pub fn is_on(flag: Option<Self>) -> bool {
        flag == Some(Self(true))
    }

    pub fn is_off(flag: Option<Self>) -> bool {
        flag == Some(Self(false))
    }
}

impl Serialize for Flag {
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(&self.0)
    }
}

impl<'de> Deserialize<'de> for Flag {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let text = String::deserialize(input)?;
        text.trim().to_ascii_lowercase().parse().map(Self).map_err(serde::de::Error::custom)
    }
}
