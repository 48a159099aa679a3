//! The handlers that return an object's bytes to the console, as the start of the object or as a thumbnail.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::State;
use axum::response::{IntoResponse, Response};
use futures_util::TryStreamExt;
use http::{StatusCode, Uri, header};

use super::location::Location;
use crate::api::{App, images};
use crate::control::json::ApiError;
use crate::engine::{ReadableObject, StoredObject};
use crate::imaging::{self, Fit, Format, Output, Recipe, Resize, Scaling, Step, Target};
use crate::model::{Code, Result, ensure};

const MAX_PREVIEW_SIZE: u64 = 8 << 20;
const THUMBNAIL_SIDE: u32 = 240;

async fn content_of(app: &App, location: &Location) -> Result<Arc<StoredObject>> {
    let content = location.follow(app, location.object(app).await?).await?;
    content.ok_or_else(|| Code::NoSuchKey.because("the symlink does not point to an object"))
}

/// Returns the first `length` bytes of an object, with a content type that no browser will execute.
pub async fn preview(State(app): State<Arc<App>>, uri: Uri) -> Result<Response, ApiError> {
    let (engine, location) = (&app.engine, Location::of(&app, &uri)?);
    let stored = content_of(&app, &location).await?;
    engine.check_restored(&location.bucket, &stored.object)?;
    let length =
        location.param("length").parse().unwrap_or(MAX_PREVIEW_SIZE).min(MAX_PREVIEW_SIZE).min(stored.object.size);
    let content = engine.read(&stored, 0..length, None).await?;
    let headers = [
        (header::CONTENT_TYPE, "application/octet-stream"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    Ok((headers, Body::from_stream(content.into_stream())).into_response())
}

/// Returns a small PNG of an image. Returns 204 if the object is not an image or cannot be read.
pub async fn thumbnail(State(app): State<Arc<App>>, uri: Uri) -> Result<Response, ApiError> {
    let location = Location::of(&app, &uri)?;
    let source = ReadableObject::new(content_of(&app, &location).await?, None);
    let make = async {
        app.engine.check_restored(&location.bucket, &source.stored.object)?;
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
