//! Listing objects.

use std::borrow::Cow;

use super::Context;
use crate::dialect::Reply;
use crate::dialect::xml::Xml;
use crate::engine::{ListQuery, Page};
use crate::model::bucket::Bucket;
use crate::model::object::Object;
use crate::model::text::encode_path;
use crate::model::{Code, Result};

const LARGEST_PAGE: usize = 1000;

/// The parameters that all listings share.
pub struct Listing {
    pub query: ListQuery,
    pub encoding: KeyEncoding,
}

/// Whether keys in an answer are percent-encoded.
#[derive(Clone, Copy)]
pub struct KeyEncoding(bool);

impl KeyEncoding {
    pub fn of(cx: &Context<'_>) -> Result<Self> {
        let encoding = cx.head.param("encoding-type");
        Code::InvalidArgument
            .unless(encoding.is_none_or(|name| name.eq_ignore_ascii_case("url")), "encoding-type must be url")?;
        Ok(Self(encoding.is_some()))
    }

    pub fn name(self) -> Option<&'static str> {
        self.0.then_some("url")
    }

    pub fn show(self, key: &str) -> Cow<'_, str> {
        if self.0 { encode_path(key).into() } else { key.into() }
    }
}

impl Listing {
    /// `marker` and `most` are the names of those parameters.
    pub fn of(cx: &Context<'_>, marker: &str, most: &str, default_page: usize) -> Result<Self> {
        let text = |name| cx.head.param(name).unwrap_or_default().to_owned();
        let most = cx.head.number_param(most)?.unwrap_or(default_page).min(LARGEST_PAGE);
        let query = ListQuery { prefix: text("prefix"), delimiter: text("delimiter"), marker: text(marker), most };
        Code::InvalidDelimiter.unless(query.delimiter.chars().count() <= 1, "the delimiter must be one character")?;
        Ok(Self { query, encoding: KeyEncoding::of(cx)? })
    }

    pub fn delimiter(&self) -> Option<Cow<'_, str>> {
        (!self.query.delimiter.is_empty()).then(|| self.encoding.show(&self.query.delimiter))
    }

    pub fn write_prefixes<T>(&self, xml: &mut Xml, page: &Page<T>) {
        xml.each("CommonPrefixes", &page.prefixes, |xml, prefix| xml.text("Prefix", self.encoding.show(prefix)));
    }
}

pub async fn objects(cx: &Context<'_>) -> Result<Reply> {
    let bucket = cx.bucket()?;
    let listing = Listing::of(cx, "marker", "max-keys", cx.dialect.profile().default_page)?;
    let Listing { query, encoding } = &listing;
    let page = cx.engine.list_objects(bucket, query).await?;
    let mut xml = cx.dialect.document("ListBucketResult");
    xml.text("Name", &bucket.name)
        .maybe("EncodingType", encoding.name())
        .text("Prefix", encoding.show(&query.prefix))
        .text("Marker", encoding.show(&query.marker))
        .text("MaxKeys", query.most)
        .maybe("Delimiter", listing.delimiter())
        .text("IsTruncated", page.next_marker.is_some())
        .maybe("NextMarker", page.next_marker.as_deref().map(|marker| encoding.show(marker)));
    listing.write_prefixes(&mut xml, &page);
    xml.each("Contents", &page.entries, |xml, object| {
        write_object(cx, xml.text("Key", encoding.show(&object.key)), bucket, object, true)
    });
    Ok(Reply::xml(xml).with(&cx.names.bucket_region, bucket.region.clone()))
}

/// What follows the key of a listed object.
fn write_object<'x>(
    cx: &Context<'_>,
    xml: &'x mut Xml,
    bucket: &Bucket,
    object: &Object,
    with_owner: bool,
) -> &'x mut Xml {
    xml.text("LastModified", object.modified.iso_zero_millis())
        .text("ETag", cx.dialect.etag_text(object.etag))
        .text("Size", object.size);
    if with_owner {
        cx.dialect.write_owner(xml, bucket);
    }
    cx.dialect.write_listed_state(xml, bucket, object, cx.engine.clock.now());
    xml
}
