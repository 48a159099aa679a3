//! Parses the `traffic-limit` option, and slows an upload or a download to that rate.

use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::Context;
use crate::dialect::ByteStream;
use crate::model::{Code, Result};

const MAX_BITS_PER_SECOND: u64 = 838_860_800;
const SLICES_PER_SECOND: u64 = 20;
/// The longest delay that a transfer may make up for by briefly exceeding its rate. Such delays occur because timers
/// fire late.
const MAX_CATCH_UP: Duration = Duration::from_millis(20);

/// Returns the limit in the request's header or query, in bytes per second.
pub(in crate::api) fn parse(cx: &Context) -> Result<Option<u64>> {
    parse_value(cx, cx.head().header_or_param(&cx.names.traffic_limit))
}

/// Converts a limit in bits per second to bytes per second, if it is in the vendor's range.
pub(in crate::api) fn parse_value(cx: &Context, stated: Option<&str>) -> Result<Option<u64>> {
    let (name, min, max) = (&cx.names.traffic_limit, cx.profile.limits.min_traffic_limit, MAX_BITS_PER_SECOND);
    match stated.map(str::parse) {
        None => Ok(None),
        Some(Ok(bits)) if (min..=max).contains(&bits) => Ok(Some(bits / 8)),
        _ => Err(Code::InvalidArgument.because(format!("{name} must be from {min} to {max} bits per second"))),
    }
}

/// Slows `chunks` to `bytes_per_second`, if there is a limit.
pub fn throttle(chunks: ByteStream, bytes_per_second: Option<u64>) -> ByteStream {
    let Some(rate) = bytes_per_second else { return chunks };
    throttle_until(chunks, rate, CancellationToken::new())
}

/// Slows `chunks` to `rate` bytes per second, which must not be 0. The limit ends when `end_of_limit` is cancelled.
pub fn throttle_until(chunks: ByteStream, rate: u64, end_of_limit: CancellationToken) -> ByteStream {
    let slice_size = usize::try_from(rate / SLICES_PER_SECOND).unwrap_or(usize::MAX).max(1);
    let state = (chunks, Bytes::new(), Instant::now(), end_of_limit);
    stream::try_unfold(state, move |(mut chunks, mut rest, due, end_of_limit)| async move {
        if rest.is_empty() {
            let Some(chunk) = chunks.try_next().await? else { return Ok(None) };
            rest = chunk;
        }
        if end_of_limit.is_cancelled() {
            return Ok(Some((rest, (chunks, Bytes::new(), due, end_of_limit))));
        }
        let slice = rest.split_to(slice_size.min(rest.len()));
        let start = Instant::now().checked_sub(MAX_CATCH_UP).map_or(due, |earliest| due.max(earliest));
        let due = start + Duration::from_nanos(slice.len() as u64 * 1_000_000_000 / rate);
        end_of_limit.run_until_cancelled(tokio::time::sleep_until(due)).await;
        Ok(Some((slice, (chunks, rest, due, end_of_limit))))
    })
    .boxed()
}
