//! Faults in the middle of a body.

use std::io;
use std::time::Duration;

use axum::body::Body;
use futures_util::{TryStreamExt, stream};
use http_body::Body as _;

/// Longer than SDKs' read time-outs. Then the connection drops, so that it cannot leak.
const STALL: Duration = Duration::from_mins(10);
/// Lets the bytes before a cut reach the client, since hyper discards its buffer on an error.
const FLUSH: Duration = Duration::from_millis(50);

/// Each holds an offset in the body. A body that ends sooner is left whole.
#[derive(Clone, Copy)]
pub enum Damage {
    Truncate(u64),
    Stall(u64),
    Corrupt(u64),
}

pub fn damage(body: Body, damage: Damage) -> Body {
    if body.is_end_stream() {
        return body;
    }
    let (offset, pause) = match damage {
        Damage::Truncate(offset) => (offset, Some(FLUSH)),
        Damage::Stall(offset) => (offset, Some(STALL)),
        Damage::Corrupt(offset) => (offset, None),
    };
    Body::from_stream(stream::try_unfold(
        (body.into_data_stream(), 0, false),
        move |(mut chunks, passed, is_cut)| async move {
            if let Some(pause) = pause.filter(|_| is_cut) {
                tokio::time::sleep(pause).await;
                return Err(io::Error::other("cut by a fault rule"));
            }
            let Some(mut chunk) = chunks.try_next().await.map_err(io::Error::other)? else { return Ok(None) };
            let next = passed + chunk.len() as u64;
            let index = offset
                .checked_sub(passed)
                .and_then(|index| usize::try_from(index).ok())
                .filter(|&index| index < chunk.len());
            match (index, pause) {
                (Some(index), Some(_)) => chunk.truncate(index),
                (Some(index), None) => {
                    let mut altered = chunk.to_vec();
                    altered[index] ^= 0xFF;
                    chunk = altered.into();
                }
                (None, _) => {}
            }
            Ok(Some((chunk, (chunks, next, index.is_some()))))
        },
    ))
}
