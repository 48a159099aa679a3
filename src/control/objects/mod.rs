//! The routes that store, read, list and delete objects without an SDK. The file commands (`cli/files/`), the test
//! fixtures and the console share them. They are not a stable interface, because those clients ship with the server.
//!
//! The handlers call the engine directly. Permissions and fault rules therefore do not apply, and the journal records
//! nothing. Start reading at [`routes`]. `location.rs` reads the bucket and the key that a call names.

pub mod buckets;
pub mod location;
pub mod reads;
pub mod writes;

use std::sync::Arc;

use axum::Router;
use axum::routing::{get, post};

use crate::api::App;

pub fn routes() -> Router<Arc<App>> {
    Router::new()
        .route("/_localcos/objects/buckets", get(buckets::list).post(buckets::prepare_for_writes))
        .route("/_localcos/objects/list", get(reads::list))
        .route("/_localcos/objects/info", get(reads::info))
        .route("/_localcos/objects/content", get(reads::content).put(writes::upload).delete(writes::delete))
        .route("/_localcos/objects/copy", post(writes::copy))
}
