//! Carrying out lifecycle rules.

use std::sync::Arc;
use std::time::Duration;

use super::Engine;
use super::listing::after;
use super::versions::delete_version;
use crate::model::bucket::Bucket;
use crate::model::object::Object;
use crate::model::settings::schedule::Due;
use crate::model::{Code, Result, Time};
use crate::store::{Catalog, Step, Transaction};

/// Keys in one transaction, so that other writes get their turn.
const KEYS_AT_ONCE: usize = 500;

impl Engine {
    /// Runs the rules at start and whenever the clock enters a new hour, as everything falls due at a midnight.
    pub async fn keep_lifecycle(&self) {
        let mut last_hour = None;
        loop {
            let hour = Some(self.clock.now().seconds() / 3600);
            if std::mem::replace(&mut last_hour, hour) != hour
                && let Err(error) = self.run_lifecycle().await
            {
                tracing::error!("lifecycle rules could not be applied: {error}");
            }
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
    }

    /// Does all that is due now.
    pub async fn run_lifecycle(&self) -> Result<()> {
        for bucket in self.buckets().values().filter(|bucket| bucket.settings.lifecycle.is_some()) {
            match self.run_lifecycle_of(bucket).await {
                Err(error) if error.code == Code::NoSuchBucket => {}
                outcome => outcome?,
            }
        }
        Ok(())
    }

    async fn run_lifecycle_of(&self, bucket: &Arc<Bucket>) -> Result<()> {
        let mut from = Vec::new();
        loop {
            let (scanned, changed, now) = (bucket.clone(), bucket.clone(), self.clock.now());
            let keys = self.store.read(move |catalog| keys_with_work(catalog, &scanned, from, now)).await?;
            let Some(last) = keys.last() else { break };
            from = after(last);
            self.store.write(move |tx| keys.iter().try_for_each(|key| apply(tx, &changed, key, now))).await?;
        }
        let (bucket, now) = (bucket.clone(), self.clock.now());
        self.store
            .write(move |tx| {
                let bucket = tx.refresh(&bucket)?;
                let mut abandoned = Vec::new();
                tx.scan_uploads(bucket.id, Vec::new(), |upload| {
                    abandoned.extend(
                        bucket
                            .settings
                            .lifecycle
                            .as_ref()
                            .is_some_and(|rules| rules.abandons(&upload, bucket.vendor, now))
                            .then_some(upload),
                    );
                    Step::Next
                })?;
                abandoned.iter().try_for_each(|upload| tx.remove_upload(bucket.id, upload))
            })
            .await
    }
}

fn due(bucket: &Bucket, versions: &[Object], now: Time) -> Vec<Due> {
    bucket.settings.lifecycle.as_ref().map(|rules| rules.due(versions, bucket.vendor, now)).unwrap_or_default()
}

/// Visits each key's versions, newest first, until `visit` says to stop.
fn scan_keys(
    catalog: &Catalog,
    bucket: &Bucket,
    from: Vec<u8>,
    mut visit: impl FnMut(Vec<Object>) -> bool,
) -> Result<()> {
    let mut versions: Vec<Object> = Vec::new();
    catalog.scan_versions(bucket.id, from, |row| {
        if versions.first().is_some_and(|first| first.key != row.key) && !visit(std::mem::take(&mut versions)) {
            return Ok(Step::Stop);
        }
        versions.push(row.object()?);
        Ok(Step::Next)
    })?;
    if !versions.is_empty() {
        visit(versions);
    }
    Ok(())
}

fn keys_with_work(catalog: &Catalog, bucket: &Bucket, from: Vec<u8>, now: Time) -> Result<Vec<String>> {
    let mut keys = Vec::new();
    scan_keys(catalog, bucket, from, |versions| {
        if !due(bucket, &versions, now).is_empty() {
            keys.extend(versions.into_iter().next().map(|newest| newest.key));
        }
        keys.len() < KEYS_AT_ONCE
    })?;
    Ok(keys)
}

/// Decides again, since the key or the rules may have changed since the scan.
fn apply(tx: &mut Transaction<'_>, bucket: &Bucket, key: &str, now: Time) -> Result<()> {
    let bucket = tx.refresh(bucket)?;
    loop {
        let mut versions = Vec::new();
        scan_keys(tx, &bucket, key.into(), |found| {
            versions = found;
            false
        })?;
        versions.retain(|version| version.key == key);
        let actions = due(&bucket, &versions, now);
        if actions.is_empty() {
            return Ok(());
        }
        // Oldest first, so that an expiry, which shifts the versions, comes last.
        for action in actions.into_iter().rev() {
            match action {
                // A marker is dated when it fell due, so one long jump of the clock does what many short ones would.
                Due::Expire(time) => drop(delete_version(tx, &bucket, key.to_owned(), None, time)?),
                Due::Remove(index) => tx.remove_version(bucket.id, &versions[index])?,
                Due::Move(index, class) => {
                    (versions[index].attributes.class, versions[index].restore) = (class, None);
                    tx.update_version(bucket.id, &versions[index])?;
                }
            }
        }
    }
}
