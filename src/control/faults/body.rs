//! Faults in the middle of a body.

use std::io;
use std::time::Duration;

use axum::body::Body;
use futures_util::{TryStreamExt, stream};
use http_body::Body as _;
use tokio_util::sync::CancellationToken;

/// Longer than SDKs' read time-outs. Then the connection drops, so that it cannot leak.
const STALL: Duration = Duration::from_mins(2);
/// Lets the bytes before a cut reach the client, since hyper discards its buffer on an error.
const FLUSH: Duration = Duration::from_millis(50);

/// Each holds an offset in the body. A body that ends sooner is left whole.
#[derive(Clone, Copy)]
pub enum Damage {
    Truncate(u64),
    Stall(u64),
    Corrupt(u64),
}

impl Damage {
    pub fn offset(self) -> u64 {
        let (Self::Truncate(offset) | Self::Stall(offset) | Self::Corrupt(offset)) = self;
        offset
    }
}

/// `released` ends a stall early.
pub fn damage(body: Body, damage: Damage, released: CancellationToken) -> Body {
    if body.is_end_stream() {
        return body;
    }
    let pause = match damage {
        Damage::Truncate(_) => Some(FLUSH),
        Damage::Stall(_) => Some(STALL),
        Damage::Corrupt(_) => None,
    };
    Body::from_stream(stream::try_unfold(
        (body.into_data_stream(), 0, false, released),
        move |(mut chunks, passed, is_cut, released)| async move {
            if let Some(pause) = pause.filter(|_| is_cut) {
                released.run_until_cancelled(tokio::time::sleep(pause)).await;
                return Err(io::Error::other("cut by a fault rule"));
            }
            let Some(mut chunk) = chunks.try_next().await.map_err(io::Error::other)? else { return Ok(None) };
            let next = passed + chunk.len() as u64;
            let index = damage.offset().checked_sub(passed).and_then(|index| usize::try_from(index).ok());
            let index = index.filter(|&index| index < chunk.len());
            match (index, pause) {
                (Some(index), Some(_)) => chunk.truncate(index),
                (Some(index), None) => {
                    let mut altered = chunk.to_vec();
                    altered[index] ^= 0xFF;
                    chunk = altered.into();
                }
                (None, _) => {}
            }
            Ok(Some((chunk, (chunks, next, index.is_some(), released))))
        },
    ))
}
