//! Finds the image processing that a COS request asks for, and writes the results. A request can ask for processing in
//! the query of a GET or HEAD, in the `Pic-Operations` header, or by naming a style (a stored, named rule).
//!
//! The formats follow Tencent's pages on persistent image processing (图片持久化处理), styles (图片样式), image information
//! (获取图片基本信息), EXIF data (获取图片 EXIF) and average colour (获取图片主色调).

use http::Method;
use serde::Deserialize;
use serde_json::{Value, json};

use super::image_watermark::invalid_rule;
use super::profile::{Cos, PROFILE};
use super::{image_query, qsign};
use crate::dialect::image_values::color_text;
use crate::dialect::{
    Head, Images, Parameter, ProcessRequest, Reply, RequestPart, SaveReport, SaveRequest, SaveTask, Saved,
    StyleRequest, Xml, xml,
};
use crate::imaging::{Processed, Recipe, Report};
use crate::model::settings::style::{Style, Styles};
use crate::model::text::{decode, first_command};
use crate::model::{Code, Result, ensure};

const PIC_OPERATIONS: &str = "pic-operations";
const MAX_RULES: usize = 5;

#[derive(Deserialize)]
struct Operations {
    #[serde(default)]
    is_pic_info: Value,
    rules: Option<Vec<Rule>>,
}

#[derive(Deserialize)]
struct Rule {
    bucket: Option<String>,
    fileid: String,
    #[serde(rename = "rule")]
    text: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct StyleDocument {
    style_name: Option<String>,
    style_body: Option<String>,
}

impl Images for Cos {
    fn parse(&self, text: &str, styles: &Styles) -> Result<Option<Recipe>> {
        image_query::parse(text, styles)
    }

    /// A rule is sent as the name of a query parameter, as in `?imageMogr2/rotate/90`. If the rule contains base64
    /// padding, the `=` splits it into a name and a value, which are joined again here.
    fn requested(&self, head: &Head, styles: &Styles, is_wanted: &dyn Fn(&str) -> bool) -> Result<Option<Recipe>> {
        // Names are compared without regard to case, because the signature check in `qsign.rs` ignores their case too.
        // Otherwise a client could change the case of a signed rule, keep a valid signature, and receive the
        // unprocessed image.
        let rule = |(name, value): &Parameter| {
            let command = first_command(name);
            if PROFILE.images.commands.iter().any(|known| known.eq_ignore_ascii_case(command))
                || (command.eq_ignore_ascii_case("style") && name.contains('/'))
            {
                return Some(if value.is_empty() { name.to_string() } else { format!("{name}={value}") });
            }
            let signed_in_any_case = || {
                let style = styles.0.iter().find(|style| style.name.eq_ignore_ascii_case(name));
                style.filter(|_| qsign::covers_param(head, name))
            };
            value.is_empty().then(|| styles.find(name).or_else(signed_in_any_case))?.map(|style| style.content.clone())
        };
        let rules: Vec<_> = head.query.iter().filter_map(|param| rule(param).filter(|_| is_wanted(&param.0))).collect();
        if rules.is_empty() { Ok(None) } else { self.parse(&rules.join("|"), styles) }
    }

    fn report(&self, report: Report, image: &Processed) -> String {
        let info = &image.info;
        let document = match report {
            Report::Info => json!({
                "format": info.format.name(),
                "width": info.size.width.to_string(),
                "height": info.size.height.to_string(),
                "size": image.length.to_string(),
                "md5": hex::encode(image.md5),
                "frame_count": info.frames.to_string(),
            }),
            Report::Exif if image.tags.is_empty() => json!({ "error": "no exif data" }),
            Report::Exif => image.tags.iter().map(|(name, value)| (name, json!({ "val": value }))).collect(),
            Report::AverageColor => json!({ "RGB": color_text(image.average_color) }),
        };
        document.to_string()
    }

    fn on_upload(&self, head: &Head, key: &str, styles: &Styles) -> Result<Option<SaveRequest>> {
        let Some(text) = head.header(PIC_OPERATIONS) else { return Ok(None) };
        let operations: Operations = serde_json::from_str(text).map_err(|cause| {
            invalid_rule(format_args!("Pic-Operations is not the expected JSON, at column {}", cause.column()))
        })?;
        let rules = operations.rules.unwrap_or_default();
        ensure!(rules.len() <= MAX_RULES, Code::TooManyImageRules, "Pic-Operations may have at most 5 rules");
        let task = |Rule { bucket, fileid, text }| {
            let recipe = self.parse(&text, styles)?.filter(|recipe| recipe.report.is_none());
            let recipe = recipe.ok_or_else(|| invalid_rule("each rule in Pic-Operations must produce an image"))?;
            // Some callers percent-encode `fileid`, because a header cannot contain every character.
            let fileid = decode(&fileid).unwrap_or(fileid.as_str().into());
            let folder = &key[..key.rfind('/').map_or(0, |slash| slash + 1)];
            let key = match fileid.strip_prefix('/') {
                None if fileid.is_empty() => return Err(invalid_rule("a rule's fileid is empty")),
                None => format!("{folder}{fileid}"),
                Some(absolute) => absolute.to_owned(),
            };
            Ok(SaveTask { recipe, bucket: bucket.filter(|name| !name.is_empty()), key })
        };
        let describes_source =
            operations.is_pic_info == 1 || operations.is_pic_info == "1" || operations.is_pic_info == true;
        let tasks = rules.into_iter().map(task).collect::<Result<_>>()?;
        Ok(Some(SaveRequest { tasks, describes_source, stated_in: RequestPart::Header(PIC_OPERATIONS) }))
    }

    fn on_process(&self, head: &Head, _: &[u8], key: &str, styles: &Styles) -> Result<ProcessRequest> {
        self.on_upload(head, key, styles)?
            .map(ProcessRequest::Save)
            .ok_or_else(|| invalid_rule("the request has no Pic-Operations"))
    }

    fn describe_saved(&self, reply: Reply, report: &SaveReport) -> Reply {
        let mut xml = PROFILE.document("UploadResult");
        xml.element("OriginalInfo", |xml| {
            xml.text("Key", &report.key).text("Location", &report.location).text("ETag", report.etag.quoted());
            xml.each("ImageInfo", &report.source, write_source)
        });
        write_results(&mut xml, report);
        reply.with_xml(xml)
    }

    fn write_saved(&self, xml: &mut Xml, report: &SaveReport) {
        write_results(xml.each("ImageInfo", &report.source, write_source), report);
    }

    fn style_request(&self, head: &Head, body: &[u8]) -> Result<StyleRequest> {
        let read = |root| xml::parse::<StyleDocument>(body, root);
        let required =
            |text: Option<String>| text.ok_or_else(|| Code::MalformedXML.because("StyleName or StyleBody is missing"));
        Ok(match head.method {
            Method::PUT => {
                let StyleDocument { style_name, style_body } = read("AddStyle")?;
                StyleRequest::Put { name: required(style_name)?, content: required(style_body)?, category: None }
            }
            Method::DELETE => StyleRequest::Delete(required(read("DeleteStyle")?.style_name)?),
            _ if body.trim_ascii().is_empty() => StyleRequest::Get(None),
            _ => StyleRequest::Get(read("GetStyle")?.style_name.filter(|name| !name.is_empty())),
        })
    }

    fn show_styles(&self, styles: &[Style], _: bool) -> Xml {
        let mut xml = PROFILE.document("StyleList");
        xml.each("StyleRule", styles, |xml, style| {
            xml.text("StyleName", &style.name).text("StyleBody", &style.content)
        });
        xml
    }
}

/// Returns the quality to report for an image. A lossless format is reported as 100.
fn quality(image: &Processed) -> u8 {
    image.info.quality.unwrap_or(100)
}

fn write_source<'x>(xml: &'x mut Xml, source: &Processed) -> &'x mut Xml {
    xml.text("Format", source.info.format.name().to_ascii_uppercase())
        .text("Width", source.info.size.width)
        .text("Height", source.info.size.height)
        .text("Quality", quality(source))
        .text("Ave", color_text(source.average_color))
        .text("Orientation", source.info.orientation.unwrap_or(0))
        .text("FrameCount", source.info.frames)
}

fn write_results(xml: &mut Xml, report: &SaveReport) {
    xml.element("ProcessResults", |xml| {
        xml.each("Object", &report.saved, |xml, Saved { key, location, etag, image, .. }| {
            let (format, size) = (image.info.format, image.info.size);
            xml.text("Key", key)
                .text("Location", location)
                .text(
                    "Format",
                    if image.is_converted { format.extension().to_owned() } else { format.name().to_ascii_uppercase() },
                )
                .text("Width", size.width)
                .text("Height", size.height)
                .text("Size", image.length)
                .text("Quality", quality(image))
                .text("ETag", etag.quoted())
                .text("FrameCount", image.info.frames)
        })
    });
}
