//! Timestamps, their text formats, and the server's clock, which tests can move.

use std::sync::atomic::{AtomicBool, AtomicI64, Ordering};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use super::text::{ShortText, short_text};

const SECOND: i64 = 1_000_000;
const DAY: i64 = 86_400 * SECOND;
/// The latest supported time, which is the start of the year 9999. Date formats have only four digits for the year.
const LATEST: i64 = 253_370_764_800 * SECOND;

/// A time in microseconds since the Unix epoch. Arithmetic saturates at the ends of the range that can be formatted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Time(i64);

impl Time {
    pub fn from_micros(micros: i64) -> Self {
        Self(micros.clamp(0, LATEST))
    }

    pub fn from_seconds(seconds: i64) -> Self {
        Self::from_micros(seconds.saturating_mul(SECOND))
    }

    pub fn real_now() -> Self {
        SystemTime::now().into()
    }

    pub fn micros(self) -> i64 {
        self.0
    }

    pub fn seconds(self) -> i64 {
        self.0 / SECOND
    }

    pub fn plus(self, duration: Duration) -> Self {
        let micros = i64::try_from(duration.as_micros()).unwrap_or(i64::MAX);
        Self::from_micros(self.0.saturating_add(micros))
    }

    pub fn plus_days(self, days: u32) -> Self {
        self.plus(Duration::from_secs(u64::from(days) * 86_400))
    }

    /// Returns the first midnight at or after this time, in the time zone that is `utc_offset_hours` hours ahead of UTC.
    pub fn next_midnight(self, utc_offset_hours: i64) -> Self {
        let local = self.0 + utc_offset_hours * 3600 * SECOND;
        Self::from_micros(self.0 + (-local).rem_euclid(DAY))
    }

    /// Formats the time like `Fri, 10 Apr 2020 09:35:16 GMT`.
    pub fn http_date(self) -> ShortText {
        short_text(httpdate::HttpDate::from(UNIX_EPOCH + Duration::from_micros(self.0.unsigned_abs())))
    }

    /// Formats the time like `2020-04-10T09:35:16Z`.
    pub fn iso(self) -> String {
        jiff::Timestamp::from_second(self.seconds()).unwrap_or_default().to_string()
    }

    /// Formats the time like `2020-04-10T09:35:16.123Z`.
    pub fn iso_millis(self) -> String {
        format!("{:.3}", jiff::Timestamp::from_microsecond(self.0).unwrap_or_default())
    }

    /// Formats the time like `2020-04-10T09:35:16.000Z`. The vendors always send zero milliseconds, and OSS's Python
    /// SDK (`oss2`) fails on any other value.
    pub fn iso_zero_millis(self) -> String {
        Self::from_seconds(self.seconds()).iso_millis()
    }

    /// Parses an HTTP date. A wrong weekday or a numeric time zone is also accepted, because both occur in clients'
    /// requests and in the vendors' documentation.
    pub fn parse_http_date(text: &str) -> Option<Self> {
        if let Ok(time) = httpdate::parse_http_date(text) {
            return Some(time.into());
        }
        let parser = jiff::fmt::rfc2822::DateTimeParser::new().relaxed_weekday(true);
        Some(Self::from_micros(parser.parse_timestamp(text).ok()?.as_microsecond()))
    }

    pub fn parse_iso(text: &str) -> Option<Self> {
        Some(Self::from_micros(text.trim().parse::<jiff::Timestamp>().ok()?.as_microsecond()))
    }
}

impl From<SystemTime> for Time {
    fn from(time: SystemTime) -> Self {
        Self(0).plus(time.duration_since(UNIX_EPOCH).unwrap_or_default())
    }
}

/// Parses a duration such as `3s`, `500ms`, `31d` or `1h30m`. A day is 24 hours.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let relative = jiff::SpanRelativeTo::days_are_24_hours();
    let span = if text.trim() == "0" { Ok(jiff::Span::new()) } else { text.trim().parse() };
    span.and_then(|span| span.to_duration(relative))
        .and_then(Duration::try_from)
        .map_err(|_| format!("{text:?} is not a duration such as 500ms, 3s, 2h or 31d"))
}

/// The server's clock, which shows the real time plus an adjustable offset.
#[derive(Default)]
pub struct Clock {
    offset: AtomicI64,
    moves_signatures: AtomicBool,
}

impl Clock {
    pub fn now(&self) -> Time {
        Time::from_micros(Time::real_now().0.saturating_add(self.offset.load(Ordering::Relaxed)))
    }

    /// Returns the time to use for checking signatures and for the `Date` header. SDKs sign with the real time, so the
    /// offset applies here only if `moves_signatures` was set when the clock was moved.
    pub fn signature_now(&self) -> Time {
        if self.moves_signatures() { self.now() } else { Time::real_now() }
    }

    pub fn moves_signatures(&self) -> bool {
        self.moves_signatures.load(Ordering::Relaxed)
    }

    pub fn set(&self, time: Time, moves_signatures: bool) {
        self.offset.store(time.0 - Time::real_now().0, Ordering::Relaxed);
        self.moves_signatures.store(moves_signatures, Ordering::Relaxed);
    }

    /// Moves the clock forward in one atomic step, so that concurrent advances add up.
    pub fn advance(&self, by: Duration, moves_signatures: bool) {
        self.offset.update(Ordering::Relaxed, Ordering::Relaxed, |offset| {
            let real = Time::real_now().0;
            Time::from_micros(real.saturating_add(offset)).plus(by).0 - real
        });
        self.moves_signatures.store(moves_signatures, Ordering::Relaxed);
    }

    pub fn reset(&self) {
        self.offset.store(0, Ordering::Relaxed);
        self.moves_signatures.store(false, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn next_midnight_depends_on_the_time_zone() {
        let time = Time::parse_iso("2020-04-10T16:00:01Z").unwrap();
        assert_eq!(time.next_midnight(8).iso(), "2020-04-11T16:00:00Z");
        assert_eq!(time.next_midnight(0).iso(), "2020-04-11T00:00:00Z");
    }

    #[test]
    fn concurrent_advances_add_up() {
        let clock = Clock::default();
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| (0..10_000).for_each(|_| clock.advance(Duration::from_secs(1), false)));
            }
        });
        assert_eq!(clock.offset.into_inner(), 40_000 * 1_000_000);
    }

    #[test]
    fn time_past_the_year_9999_is_clamped_and_can_be_formatted() {
        assert_eq!(
            Time::from_seconds(i64::MAX).plus_days(u32::MAX).http_date().as_str(),
            "Fri, 01 Jan 9999 00:00:00 GMT"
        );
    }

    #[test]
    fn duration_needs_a_unit_and_must_not_be_negative() {
        assert_eq!(parse_duration("1d30m"), Ok(Duration::from_mins(24 * 60 + 30)));
        assert!(parse_duration("31").is_err());
        assert!(parse_duration("-1s").is_err());
    }
}
