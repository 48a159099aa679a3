//! Parses the query parameters that all listings share.

use std::borrow::Cow;

use crate::api::request::Context;
use crate::dialect::Xml;
use crate::engine::{ListQuery, Page};
use crate::model::text::{encode_component, encode_path};
use crate::model::{Case, Code, Operation, Result, ensure};

const MAX_PAGE_SIZE: usize = 1000;

pub struct Listing {
    pub query: ListQuery,
    pub encoding: KeyEncoding,
    always_shows_delimiter: bool,
}

/// How the keys in a response are percent-encoded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum KeyEncoding {
    Plain,
    ExceptSlash,
    IncludingSlash,
}

impl KeyEncoding {
    pub fn parse(cx: &Context) -> Result<Self> {
        let (head, rules) = (cx.head(), &cx.profile.documents);
        let in_header = || head.header("encoding-type").filter(|_| rules.has_encoding_header);
        let Some(name) = head.param("encoding-type").or_else(in_header) else { return Ok(Self::Plain) };
        ensure!(name.eq_ignore_ascii_case("url"), Code::InvalidArgument, "encoding-type must be url");
        Ok(if rules.encodes_slash { Self::IncludingSlash } else { Self::ExceptSlash })
    }

    pub fn name(self) -> Option<&'static str> {
        (self != Self::Plain).then_some("url")
    }

    pub fn show(self, key: &str) -> Cow<'_, str> {
        match self {
            Self::Plain => key.into(),
            Self::ExceptSlash => encode_path(key).into(),
            Self::IncludingSlash => encode_component(key).into(),
        }
    }
}

impl Listing {
    pub fn parse(cx: &Context) -> Result<Self> {
        let default_max_keys = cx.profile.limits.default_max_keys;
        let (marker, limit, default_limit) = match cx.operation {
            Operation::ListObjectsV2 => {
                ensure!(
                    cx.head().param("list-type") == Some("2"),
                    Code::InvalidArgument,
                    "list-type must be 2",
                    Case::ListTypeInvalid
                );
                ("start-after", "max-keys", default_max_keys)
            }
            Operation::ListObjectVersions => ("key-marker", "max-keys", default_max_keys),
            Operation::ListMultipartUploads => ("key-marker", "max-uploads", MAX_PAGE_SIZE),
            _ => ("marker", "max-keys", default_max_keys),
        };
        let text = |name| cx.head().param(name).unwrap_or_default().to_owned();
        let limit = cx.head().number_param(limit)?.unwrap_or(default_limit);
        let mut query = ListQuery {
            prefix: text("prefix"),
            delimiter: text("delimiter"),
            marker: text(marker),
            limit,
            lag: cx.listing_lag.as_deref().cloned(),
        };
        cx.dialect.buckets.check_listing(&query)?;
        query.limit = limit.min(MAX_PAGE_SIZE);
        Ok(Self {
            query,
            encoding: KeyEncoding::parse(cx)?,
            always_shows_delimiter: cx.profile.documents.always_lists_delimiter,
        })
    }

    pub fn delimiter(&self) -> Option<Cow<'_, str>> {
        (self.always_shows_delimiter || !self.query.delimiter.is_empty())
            .then(|| self.encoding.show(&self.query.delimiter))
    }

    pub fn write_prefixes<T>(&self, xml: &mut Xml, page: &Page<T>) {
        xml.each("CommonPrefixes", &page.prefixes, |xml, prefix| xml.text("Prefix", self.encoding.show(prefix)));
    }
}
