//! Stores processed images as objects. The source is either a new upload or an existing object.

use http::header;

use super::read::{self, Rendition};
use super::rules::Rule;
use super::sources::PreparedRecipe;
use crate::api::request::{Context, DerivedContent, DerivedObject, Payload, ReadPurpose, Resource};
use crate::dialect::{ProcessRequest, Reply, RequestPart, SaveReport, SaveRequest, SaveTask, Saved};
use crate::engine::{Lookup, NewObject, ObjectBytes, Overwrite, ReadableObject, UploadBody, retry_on_conflict};
use crate::imaging::{Processed, Recipe, Report};
use crate::model::event::{Cause, Trigger};
use crate::model::{Code, ETag, Object, Result};

/// The processed images that a request asks to store. A plan exists only after the caller has been authorized to write
/// each result.
pub struct ImageSavePlan {
    tasks: Vec<Task>,
    /// Whether the response also describes the source image.
    describes_source: bool,
    /// The part of the request that contains the processing rules.
    stated_in: RequestPart<'static>,
}

/// One result to produce, and the place to store it.
struct Task {
    prepared: PreparedRecipe,
    target: Resource,
    /// The result's bucket as the request spells it, or `None` if the request names no bucket for this result.
    named_bucket: Option<String>,
}

impl Task {
    /// Returns whether this result overwrites its source image.
    fn overwrites_source(&self, cx: &Context, source: &ReadableObject) -> bool {
        self.target.bucket.is_named(&cx.target().bucket) && self.target.key == source.stored.object.key
    }
}

/// Serves `ProcessObject`, which is `POST /key?image_process` in COS and `POST /key?x-oss-process` in OSS. The
/// operation processes an existing image. Depending on the request, it stores the results as objects or returns one
/// result in the response.
pub async fn process_object(cx: Context, target: Resource, body: Payload) -> Result<Reply> {
    let document = body.document().await?;
    retry_on_conflict(|| process(&cx, &target, &document)).await
}

async fn process(cx: &Context, target: &Resource, document: &[u8]) -> Result<Reply> {
    let request = cx.dialect.images.on_process(cx.head(), document, cx.key(), &target.bucket.settings.styles);
    cx.authorized_object(cx.operation, target).await?;
    let (request, source) = (request?, cx.open_readable(target, cx.customer_key()?, ReadPurpose::Source).await?);
    match request {
        ProcessRequest::Save(request) => {
            let save_plan = ImageSavePlan::authorize(cx, request).await?;
            let report = save_plan.run(cx, &source, None).await?;
            Ok(save_plan.with_cautions(cx.dialect.images.describe_saved(Reply::ok(), &report)))
        }
        ProcessRequest::Show(recipe, part) => {
            let rendition = read::render(cx, Rule::stated_in(cx, recipe, part).into(), &source).await?;
            let Rendition { object, bytes, cautions } = rendition
                .ok_or_else(|| Code::ImageTooLarge.because("the image exceeds a size limit for processing"))?;
            let reply = Reply::ok().with_body("", bytes).with(header::CONTENT_TYPE, object.attributes.content_type());
            Ok(reply.with_cautions(cautions))
        }
    }
}

/// Checks that the caller may store a result at `target`.
///
/// Each result is checked twice. The first check comes before any processing, and has no `image`. The second check has
/// the `image`, so that an access policy can test the result's size and type.
async fn authorize_result(
    cx: &Context,
    target: &Resource,
    image: Option<&Processed>,
    stated_in: RequestPart<'_>,
) -> Result<()> {
    let content =
        image.map(|image| DerivedContent { size: image.length as u64, media_type: image.info.format.media_type() });
    let keeps_attributes = cx.is_request_target(&target.bucket, &target.key);
    cx.authorize_derived(target, &DerivedObject { content, keeps_attributes }, stated_in).await.map_err(|error| {
        let place =
            if target.bucket.is_named(&cx.target().bucket) { "" } else { &format!(" in {}", target.bucket.name) };
        error.within(format_args!("the result {:?}{place}", target.key))
    })
}

impl ImageSavePlan {
    /// Returns the plan that an upload asks for, if any. The plan is validated and authorized before the upload is
    /// stored.
    pub async fn on_upload(cx: &Context) -> Result<Option<Self>> {
        match cx.dialect.images.on_upload(cx.head(), cx.key(), &cx.bucket()?.settings.styles)? {
            Some(request) => Box::pin(Self::authorize(cx, request)).await.map(Some),
            None => Ok(None),
        }
    }

    async fn authorize(cx: &Context, request: SaveRequest) -> Result<Self> {
        let mut tasks = Vec::new();
        for SaveTask { recipe, bucket: named_bucket, key } in request.tasks {
            let name = named_bucket.as_deref().unwrap_or(&cx.target().bucket);
            let missing = || Code::NoSuchBucket.because(format!("a result's bucket, {name:?}, does not exist"));
            let target = Resource { bucket: cx.engine().bucket(name).ok_or_else(missing)?, key, version: None };
            cx.dialect.addressing.check_key(&target.key)?;
            authorize_result(cx, &target, None, request.stated_in).await?;
            let prepared = PreparedRecipe::new(cx, Rule::stated_in(cx, recipe, request.stated_in)).await?;
            tasks.push(Task { prepared, target, named_bucket });
        }
        Ok(Self { tasks, describes_source: request.describes_source, stated_in: request.stated_in })
    }

    /// Processes a stored upload, and stores the results. The upload stays stored if the processing fails, as it does
    /// in the cloud.
    pub async fn after_upload(&self, cx: &Context, uploaded: &Object) -> Result<SaveReport> {
        let run = || async {
            let found = cx.engine().find(cx.bucket()?, &uploaded.key, Some(uploaded.version)).await?;
            let stored = found.filter(|stored| stored.object.sequence == uploaded.sequence);
            let stored = stored
                .ok_or_else(|| Code::PathConflict.because("another write replaced the object during the request"))?;
            let lookups = vec![Lookup::newest(cx.bucket()?, &stored.object)];
            self.run(cx, &ReadableObject { lookups, ..ReadableObject::new(stored, cx.customer_key()?) }, Some(uploaded))
                .await
        };
        Box::pin(retry_on_conflict(run)).await.map_err(|mut error| {
            error.reason = format!("the upload is stored, but its processing failed: {}", error.reason).into();
            error
        })
    }

    /// Produces and stores the results. All results are produced before the first one is committed, so nothing is
    /// stored if one rule fails.
    async fn run(&self, cx: &Context, source: &ReadableObject, uploaded: Option<&Object>) -> Result<SaveReport> {
        let location = |bucket: &str, key| {
            let url = cx.url_of(key).replacen(cx.target().bucket.as_str(), bucket, 1);
            url.split_once("://").map_or(url.as_str(), |(_, rest)| rest).to_owned()
        };
        let mut report = SaveReport {
            key: cx.key().to_owned(),
            location: location(&cx.target().bucket, cx.key()),
            etag: source.stored.object.etag,
            source: None,
            saved: Vec::new(),
        };
        if self.describes_source {
            report.source = Some(
                PreparedRecipe::new(cx, Rule::trusted(Recipe::reporting(Report::AverageColor)))
                    .await?
                    .run(cx, source, false)
                    .await?,
            );
        }
        let (mut images, mut writes) = (Vec::new(), Vec::new());
        for task in &self.tasks {
            let mut image = task.prepared.run(cx, source, false).await?;
            authorize_result(cx, &task.target, Some(&image), self.stated_in).await?;
            // The result's bytes are handed to the engine here, so they leave memory before the next result is
            // produced.
            let content = UploadBody::trusted(ObjectBytes::Whole(std::mem::take(&mut image.bytes)).into_stream());
            let new = self.new_object(cx, task, source, &image, uploaded.is_some());
            let received = cx.engine().receive_object(&task.target.bucket, new, content).await?;
            writes.push(received.replacing_only(uploaded.filter(|_| task.overwrites_source(cx, source))));
            images.push(image);
        }
        for ((task, image), stored) in self.tasks.iter().zip(images).zip(cx.engine().store_all(writes).await?) {
            let Task { target, named_bucket, .. } = task;
            let etag = stored.map_or(ETag::of(image.md5), |object| object.etag);
            report.etag = if task.overwrites_source(cx, source) { etag } else { report.etag };
            let location = location(&target.bucket.name, &target.key);
            report.saved.push(Saved { bucket: named_bucket.clone(), key: target.key.clone(), location, etag, image });
        }
        Ok(report)
    }

    fn new_object(
        &self,
        cx: &Context,
        task: &Task,
        source: &ReadableObject,
        image: &Processed,
        is_upload: bool,
    ) -> NewObject {
        let watermarks = self.tasks.iter().flat_map(|task| task.prepared.lookups());
        let mut new = NewObject {
            key: task.target.key.clone(),
            attributes: task.target.bucket.default_attributes(),
            overwrite: cx.overwrite(),
            based_on: source.lookups.iter().chain(watermarks).cloned().collect(),
            trigger: Trigger { cause: Cause::Request, ..cx.trigger() },
            ..NewObject::default()
        };
        // A result that overwrites its source keeps the source's ACL and encryption, so that access is not widened.
        if task.overwrites_source(cx, source) {
            (new.attributes, new.customer_key) = (source.stored.object.attributes.clone(), source.customer_key.clone());
            if is_upload {
                new.overwrite = Overwrite::Allow;
            }
        }
        new.attributes.set_content_type(&image.info.format.media_type());
        new
    }

    /// Adds to `reply` the cautions (warnings for the journal) that were raised while the watermarks were opened.
    pub fn with_cautions(&self, reply: Reply) -> Reply {
        reply.with_cautions(self.tasks.iter().flat_map(|task| task.prepared.cautions.clone()))
    }

    /// Processes an upload, and describes the results in the body of `reply`.
    pub async fn process_and_describe(&self, cx: &Context, uploaded: &Object, reply: Reply) -> Result<Reply> {
        let report = self.after_upload(cx, uploaded).await?;
        Ok(self.with_cautions(cx.dialect.images.describe_saved(reply, &report)))
    }
}
