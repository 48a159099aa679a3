//! Pins the number of memory allocations that a small read makes, so that a new feature cannot raise it unnoticed.
//!
//! If this test fails, look for a new `String`, `Vec` or `Box` on the path of every request. `Cow`, `ShortText` and
//! `CompactString` usually avoid the allocation.

use jiff::Timestamp;
use tokio::runtime::Builder;

use crate::support::data::noise;
use crate::support::schemes::Scheme;
use crate::support::{BUCKET, Connection, Request};

const REQUESTS: u32 = 2000;

/// Returns the average number of allocations that the server makes for a GET that `prepare` has adjusted. The bucket
/// has one object of 4 KiB.
fn allocations_per_get(key: &str, prepare: fn(Request) -> Request, status: u16) -> f64 {
    // Allocations are counted for one thread. On a single-threaded runtime, this thread does all the work of a read.
    let runtime = Builder::new_current_thread().enable_all().build().unwrap();
    let mut config = localcos::Config::default();
    (config.listen, config.bucket) = (vec!["127.0.0.1:0".into()], vec![BUCKET.into()]);
    let server = runtime.block_on(localcos::Server::start(config)).unwrap();
    let request = |method, key| Request::new(server.address(), method, key, Timestamp::now().as_second());
    let send = |request: Request, times, status| {
        let message = request.build();
        let client = runtime.spawn_blocking(move || {
            let mut connection = Connection::to(message.address);
            (0..times).for_each(|_| drop(connection.exchange(&message).expect(status)));
        });
        runtime.block_on(client).unwrap();
    };
    send(request("PUT", "photos/cat.jpg").body(noise(4096)), 1, 200);
    // The first requests fill the caches.
    send(prepare(request("GET", key)), 10, status);
    let measured = allocation_counter::measure(|| send(prepare(request("GET", key)), REQUESTS, status));
    runtime.block_on(server.shutdown());
    f64::from(u32::try_from(measured.count_total).unwrap()) / f64::from(REQUESTS)
}

/// The count has a small fraction, because some buffers serve many requests. A lower count fails too, so that the pinned
/// number follows each improvement.
#[track_caller]
fn assert_about(count: f64, expected: u32) {
    let fraction = count - f64::from(expected);
    assert!((0.0..0.5).contains(&fraction), "a request makes {count} allocations, but {expected} were expected");
}

#[test]
fn signed_get_of_a_small_object_makes_fewer_than_twenty_allocations() {
    assert_about(allocations_per_get("photos/cat.jpg", |request| request, 200), 19);
}

#[test]
fn presigned_get_makes_a_fixed_number_of_allocations() {
    assert_about(allocations_per_get("photos/cat.jpg", |request| request.presigned(Scheme::Cos), 200), 19);
}

#[test]
fn oss_get_makes_a_fixed_number_of_allocations() {
    assert_about(allocations_per_get("photos/cat.jpg", Request::oss, 200), 48);
}

#[test]
fn get_of_an_absent_key_makes_a_fixed_number_of_allocations() {
    assert_about(allocations_per_get("photos/dog.jpg", |request| request, 404), 27);
}
