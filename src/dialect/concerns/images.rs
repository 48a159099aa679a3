//! Defines how a dialect parses image processing requests and styles (named processing rules), and how it reports the
//! results. A rule is parsed into a [`Recipe`], which lists the processing steps in a form that belongs to no vendor.

use crate::dialect::{Head, Reply, RequestPart, Xml};
use crate::imaging::{Processed, Recipe, Report};
use crate::model::settings::style::{Style, Styles};
use crate::model::{Code, ETag, Result, ensure};

/// A request to process an image and store the results as objects.
pub struct SaveRequest {
    pub tasks: Vec<SaveTask>,
    /// Whether the response also describes the source image.
    pub describes_source: bool,
    /// The part of the request that contains the tasks. Handlers check whether the signature covers that part.
    pub stated_in: RequestPart<'static>,
}

pub struct SaveTask {
    pub recipe: Recipe,
    /// The destination bucket. `None` means the source's bucket.
    pub bucket: Option<String>,
    pub key: String,
}

/// A POST that processes a stored image, and either stores the results or returns the processed image.
pub enum ProcessRequest {
    Save(SaveRequest),
    Show(Recipe, RequestPart<'static>),
}

/// The source object of a [`SaveRequest`], and the results that were stored.
pub struct SaveReport {
    pub key: String,
    /// The source object's URL, without the scheme.
    pub location: String,
    /// The ETag of the object that is at `key` after processing. A result may have replaced the source.
    pub etag: ETag,
    pub source: Option<Processed>,
    pub saved: Vec<Saved>,
}

/// A processed image that was stored.
pub struct Saved {
    pub bucket: Option<String>,
    pub key: String,
    pub location: String,
    pub etag: ETag,
    pub image: Processed,
}

pub enum StyleRequest {
    Put {
        name: String,
        content: String,
        category: Option<String>,
    },
    /// Gets the named style, or lists all styles if the name is `None`.
    Get(Option<String>),
    Delete(String),
}

pub trait Images: Sync {
    /// Parses a processing rule or a style's content. `None` means that the object is returned unprocessed.
    fn parse(&self, text: &str, styles: &Styles) -> Result<Option<Recipe>>;

    /// Checks a style's content, which must contain an image rule and must not refer to another style.
    fn check_style(&self, content: &str) -> Result<()> {
        ensure!(
            self.parse(content, &Styles::default())?.is_some(),
            Code::InvalidImageArgument,
            "the style holds no image rule"
        );
        Ok(())
    }

    /// Returns the processing that the query of a GET or HEAD asks for. Only the parameters that `is_wanted` selects
    /// are read, so that the caller can parse signed and unsigned parameters separately.
    fn requested(&self, head: &Head, styles: &Styles, is_wanted: &dyn Fn(&str) -> bool) -> Result<Option<Recipe>>;

    /// Formats the requested information about an image (its basic facts, EXIF data or average colour) as JSON.
    fn report(&self, report: Report, image: &Processed) -> String;

    /// Parses the processing, if any, that an upload of `key` asks for. The results are stored as objects.
    fn on_upload(&self, head: &Head, key: &str, styles: &Styles) -> Result<Option<SaveRequest>>;

    /// Parses a POST that processes the stored image at `key`.
    fn on_process(&self, head: &Head, body: &[u8], key: &str, styles: &Styles) -> Result<ProcessRequest>;

    /// Sets the body of `reply` to a description of the stored results.
    fn describe_saved(&self, reply: Reply, report: &SaveReport) -> Reply;

    /// Writes a description of the stored results into the response to `CompleteMultipartUpload`.
    fn write_saved(&self, _xml: &mut Xml, _report: &SaveReport) {}

    fn style_request(&self, head: &Head, body: &[u8]) -> Result<StyleRequest>;

    /// Builds the document for one style if `is_named` is true, and otherwise for the list of styles.
    fn show_styles(&self, styles: &[Style], is_named: bool) -> Xml;
}
