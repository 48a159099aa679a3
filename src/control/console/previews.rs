//! The handler that returns an object's thumbnail to the console.

use std::sync::Arc;

use axum::extract::State;
use axum::response::{IntoResponse, Response};
use futures_util::TryStreamExt;
use http::{StatusCode, Uri, header};

use crate::api::{App, images};
use crate::control::json::ApiError;
use crate::control::objects::location::Location;
use crate::engine::ReadableObject;
use crate::imaging::{self, Fit, Format, Output, Recipe, Resize, Scaling, Step, Target};
use crate::model::{Code, ensure};

const THUMBNAIL_SIDE: u32 = 240;

/// Returns a small PNG of an image. Returns 204 if the object is not an image or cannot be read.
pub async fn thumbnail(State(app): State<Arc<App>>, uri: Uri) -> Result<Response, ApiError> {
    let location = Location::of(&app, &uri)?;
    let make = async {
        let source = ReadableObject::new(location.readable(&app).await?, None);
        let start = app.engine.read(&source.stored, 0..source.stored.object.size.min(32), None).await?;
        let start = start.into_stream().try_next().await?.unwrap_or_default();
        ensure!(imaging::is_image(&start), Code::InvalidImageFormat, "the object is not an image");
        let target = Target::Box { width: Some(THUMBNAIL_SIDE), height: Some(THUMBNAIL_SIDE), fit: Fit::Inside };
        let steps = vec![Step::Orient, Step::Resize(Resize { target, scaling: Scaling::OnlyDown })];
        let recipe =
            Recipe { steps, output: Output { format: Some(Format::Png), ..Output::default() }, ..Recipe::default() };
        images::process(&app, &location.bucket, recipe, &location.dialect.profile.images.limits, &[&source], true).await
    };
    Ok(match make.await {
        Ok(image) => {
            ([(header::CONTENT_TYPE, "image/png"), (header::CACHE_CONTROL, "no-store")], image.bytes).into_response()
        }
        Err(_) => StatusCode::NO_CONTENT.into_response(),
    })
}
