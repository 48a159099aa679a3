//! `/_localcos/clock`

use axum::extract::State;
use serde::{Deserialize, Serialize};

use super::{Json, Refusal, Shared};
use crate::model::Time;
use crate::model::clock::parse_duration;

#[derive(Serialize)]
pub struct Reading {
    now: String,
    /// How far the clock is ahead of real time.
    offset_seconds: i64,
    signatures: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Change {
    advance: Option<String>,
    set: Option<String>,
    #[serde(default)]
    signatures: bool,
}

pub async fn show(State(control): Shared) -> Json<Reading> {
    let clock = &control.app.engine.clock;
    let (real, now) = (Time::real_now(), clock.now());
    let offset_seconds = (now.micros() - real.micros() + 500_000).div_euclid(1_000_000);
    Json(Reading { now: now.iso(), offset_seconds, signatures: clock.moves_signatures() })
}

pub async fn change(State(control): Shared, Json(change): Json<Change>) -> Result<Json<Reading>, Refusal> {
    let clock = &control.app.engine.clock;
    let time = match (change.advance, change.set) {
        (Some(duration), None) => {
            clock.now().plus(parse_duration(&duration).map_err(|cause| Refusal::bad(format_args!("advance: {cause}")))?)
        }
        (None, Some(time)) => Time::parse_iso(&time)
            .ok_or_else(|| Refusal::bad(format_args!("set: {time:?} is not a time such as 2020-04-10T09:35:16Z")))?,
        (None, None) if change.signatures => clock.now(),
        _ => return Err(Refusal::bad("give either advance or set")),
    };
    clock.set(time, change.signatures);
    control.app.engine.run_lifecycle().await?;
    Ok(show(State(control)).await)
}

pub async fn reset(State(control): Shared) -> Json<Reading> {
    control.app.engine.clock.reset();
    show(State(control)).await
}
