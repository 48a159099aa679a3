//! The faults that truncate, stall or corrupt a body at a given offset.

use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt, stream};
use tokio_util::sync::CancellationToken;

use crate::dialect::ByteStream;
use crate::model::Error;

/// How long a stall lasts, which is longer than SDKs' read timeouts. The connection is then dropped, so that it cannot
/// leak.
const STALL_TIME: Duration = Duration::from_mins(2);
/// The pause before a truncated body returns its error. hyper discards its write buffer on an error, so the earlier
/// bytes need time to reach the client.
const FLUSH_TIME: Duration = Duration::from_millis(50);

/// A fault in a body. Each variant holds an offset in the body. A body that ends before that offset is not changed.
#[derive(Clone, Copy)]
pub enum BodyFault {
    Truncate(u64),
    Stall(u64),
    Corrupt(u64),
}

impl BodyFault {
    pub fn offset(self) -> u64 {
        let (Self::Truncate(offset) | Self::Stall(offset) | Self::Corrupt(offset)) = self;
        offset
    }
}

/// Damages a body. Cancelling `released` ends a stall early.
pub fn damaged(chunks: ByteStream, damage: BodyFault, released: CancellationToken) -> ByteStream {
    let pause = match damage {
        BodyFault::Truncate(_) => Some(FLUSH_TIME),
        BodyFault::Stall(_) => Some(STALL_TIME),
        BodyFault::Corrupt(_) => None,
    };
    stream::try_unfold((chunks, 0, false, released), move |(mut chunks, passed, is_cut, released)| async move {
        if let Some(pause) = pause.filter(|_| is_cut) {
            released.run_until_cancelled(tokio::time::sleep(pause)).await;
            return Err(Error::internal("a fault rule cut the body short"));
        }
        let Some(mut chunk) = chunks.try_next().await? else { return Ok(None) };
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
    })
    .boxed()
}
