//! The state that the server starts with, and going back to it.

use std::sync::atomic::Ordering;

use axum::extract::State;
use serde_json::{Value, json};

use super::seed::Seed;
use super::{Control, Json, Refusal, Shared};
use crate::engine::Declared;
use crate::model::{Error, Result};

/// What the settings declare.
pub struct Plan {
    pub buckets: Vec<Declared>,
    pub seed: Option<Seed>,
}

impl Control {
    /// `wipes` first removes all that is stored.
    pub async fn provision(&self, wipes: bool) -> Result<()> {
        let engine = &self.app.engine;
        engine.declare(self.plan.buckets.clone(), wipes).await?;
        match &self.plan.seed {
            Some(seed) => seed.load(engine).await,
            None => Ok(()),
        }
    }

    async fn reset(&self) -> Result<()> {
        let _alone = self.resetting.lock().await;
        self.is_ready.store(false, Ordering::Relaxed);
        self.faults.clear();
        self.app.engine.clock.reset();
        self.provision(true).await?;
        self.journal.clear();
        self.is_ready.store(true, Ordering::Relaxed);
        Ok(())
    }
}

pub async fn reset(State(control): Shared) -> Result<Json<Value>, Refusal> {
    // In a task of its own, so that it ends even if the caller leaves.
    tokio::spawn(async move { control.reset().await }).await.map_err(Error::from)??;
    Ok(Json(json!({ "status": "ready" })))
}
