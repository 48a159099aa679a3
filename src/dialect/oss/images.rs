//! Handles OSS's image processing requests: `x-oss-process`, `sys/saveas` (which stores the result) and styles (stored,
//! named rules).
//!
//! Follows OSS's "IMG implementation modes", "Save processed images", "Image style", "Query image information" and
//! "Query the average tone" pages. The documents for managing styles follow the Go SDKs.

use std::collections::BTreeMap;

use http::Method;
use serde::Deserialize;
use serde_json::json;

use super::image_query::{self, Action, invalid};
use super::profile::{Oss, PROFILE};
use crate::dialect::image_values::{base64_text, color_text};
use crate::dialect::{
    Head, Images, ProcessRequest, Reply, RequestPart, SaveReport, SaveRequest, SaveTask, Saved, StyleRequest, Xml, xml,
};
use crate::imaging::{Processed, Recipe, Report};
use crate::model::settings::style::{Style, Styles};
use crate::model::text::decode;
use crate::model::{Code, Error, Result};

const PROCESS: &str = "x-oss-process";

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct StyleDocument {
    content: String,
}

impl Images for Oss {
    fn parse(&self, text: &str, styles: &Styles) -> Result<Option<Recipe>> {
        image_query::parse(text, styles)
    }

    fn requested(&self, head: &Head, styles: &Styles, is_wanted: &dyn Fn(&str) -> bool) -> Result<Option<Recipe>> {
        head.param(PROCESS).filter(|_| is_wanted(PROCESS)).map_or(Ok(None), |text| self.parse(text, styles))
    }

    /// The JSON is formatted by hand, because the C++ SDK's `ObjectProcessTest` compares the `info` response byte for
    /// byte.
    fn report(&self, report: Report, image: &Processed) -> String {
        if report == Report::AverageColor {
            return format!("{{\"RGB\": \"{}\"}}", color_text(image.average_color));
        }
        let mut fields: BTreeMap<_, _> =
            image.resolution.iter().chain(&image.tags).map(|(name, value)| (name.as_str(), value.clone())).collect();
        fields.extend([
            ("FileSize", image.length.to_string()),
            ("Format", image.info.format.extension().to_owned()),
            ("FrameCount", image.info.frames.to_string()),
            ("ImageHeight", image.info.size.height.to_string()),
            ("ImageWidth", image.info.size.width.to_string()),
        ]);
        let lines: Vec<_> =
            fields.iter().map(|(name, value)| format!("    \"{name}\": {{\"value\": {}}}", json!(value))).collect();
        format!("{{\n{}}}", lines.join(",\n"))
    }

    fn on_upload(&self, head: &Head, _: &str, _: &Styles) -> Result<Option<SaveRequest>> {
        head.header("pic-operations")
            .map_or(Ok(None), |_| Err(Error::not_implemented("Pic-Operations in the OSS dialect")))
    }

    /// The body is percent-decoded, because the ali-oss SDK escapes it. The other SDKs send it unescaped.
    fn on_process(&self, head: &Head, body: &[u8], _: &str, styles: &Styles) -> Result<ProcessRequest> {
        let in_body = || decode(str::from_utf8(body).ok()?.trim().strip_prefix(PROCESS)?.strip_prefix('=')?);
        let text = head.param(PROCESS).map(Into::into).or_else(in_body).ok_or_else(|| invalid("process", ""))?;
        let (rule, target) = text.rsplit_once("|sys/").map_or((&*text, None), |(rule, target)| (rule, Some(target)));
        let recipe = self.parse(rule, styles)?.ok_or_else(|| invalid("process", rule))?;
        let stated_in = if head.param(PROCESS).is_some() { RequestPart::Parameter(PROCESS) } else { RequestPart::Body };
        let Some(target) = target else { return Ok(ProcessRequest::Show(recipe, stated_in)) };
        let action = Action::of(target);
        let key = action.get("o", base64_text)?.filter(|_| target.starts_with("saveas,") && recipe.report.is_none());
        let task = SaveTask {
            recipe,
            bucket: action.get("b", base64_text)?,
            key: key.ok_or_else(|| invalid("process", target))?,
        };
        Ok(ProcessRequest::Save(SaveRequest { tasks: vec![task], describes_source: false, stated_in }))
    }

    /// The JSON is pretty-printed, because the PHP SDK's tests expect a space after each colon.
    fn describe_saved(&self, reply: Reply, report: &SaveReport) -> Reply {
        let describe = |saved: &Saved| {
            let bucket = saved.bucket.as_deref().unwrap_or_default();
            json!({ "bucket": bucket, "fileSize": saved.image.length, "object": saved.key, "status": "OK" })
        };
        reply.with_body("application/json", format!("{:#}", report.saved.first().map(describe).unwrap_or_default()))
    }

    fn style_request(&self, head: &Head, body: &[u8]) -> Result<StyleRequest> {
        let name = head.param("styleName").map(str::to_owned);
        let missing = || Code::MissingArgument.because("the request needs the parameter styleName");
        Ok(match head.method {
            Method::PUT => StyleRequest::Put {
                name: name.ok_or_else(missing)?,
                content: xml::parse::<StyleDocument>(body, "Style")?.content,
                category: head.param("category").map(str::to_owned),
            },
            Method::DELETE => StyleRequest::Delete(name.ok_or_else(missing)?),
            _ => StyleRequest::Get(name),
        })
    }

    fn show_styles(&self, styles: &[Style], is_named: bool) -> Xml {
        let mut xml = PROFILE.document(if is_named { "Style" } else { "StyleList" });
        match styles {
            [style] if is_named => write_style(&mut xml, style),
            _ => xml.each("Style", styles, write_style),
        };
        xml
    }
}

fn write_style<'x>(xml: &'x mut Xml, style: &Style) -> &'x mut Xml {
    xml.text("Name", &style.name)
        .text("Content", &style.content)
        .text("Category", style.category.as_deref().unwrap_or("image"))
        .text("CreateTime", style.created.http_date())
        .text("LastModifyTime", style.modified.http_date())
}
