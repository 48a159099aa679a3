//! The state that the server starts with.

use super::Control;
use crate::model::Result;

impl Control {
    pub async fn provision(&self) -> Result<()> {
        let engine = &self.app.engine;
        for bucket in self.declared.iter().filter(|bucket| engine.bucket(&bucket.name).is_none()) {
            engine.create_bucket(bucket.clone(), usize::MAX).await?;
        }
        Ok(())
    }
}
