//! Stores OSS's inventory tasks. The tasks can be read back, but no inventory report is written.

use super::checks;
use super::document::{change, show};
use super::inventory::list_inventories;
use super::named_items::{MAX_ITEM_SIZE, required_param, upsert};
use crate::api::request::{Context, Payload};
use crate::dialect::{Reply, xml};
use crate::model::settings::oss_inventory::Inventory;
use crate::model::{Code, Operation, Result, ensure};

const ROOT: &str = "InventoryConfiguration";

/// Serves OSS's `GetBucketInventory`, `PutBucketInventory` and `DeleteBucketInventory` (`/?inventory&inventoryId=`). A
/// GET without an `inventoryId` lists the tasks.
pub async fn serve(cx: Context, body: Payload) -> Result<Reply> {
    let tasks = &cx.bucket()?.settings.oss_inventories;
    if matches!(cx.operation, Operation::GetSetting(_)) {
        let Some(id) = cx.head().param("inventoryId") else {
            ensure!(!tasks.is_empty(), Code::InventoryConfigurationNotFoundError, "the bucket has no inventory tasks");
            return list_inventories(&cx, tasks, "ListInventoryConfigurationsResult");
        };
        let missing =
            || Code::InventoryConfigurationNotFoundError.because("the bucket has no inventory task with this id");
        return show(&cx, tasks.iter().find(|task| task.id == id).ok_or_else(missing)?, ROOT).map(Reply::xml);
    }
    let id = required_param(&cx, "inventoryId")?.to_owned();
    if matches!(cx.operation, Operation::DeleteSetting(_)) {
        return change(&cx, move |bucket, _| {
            bucket.settings.oss_inventories.retain(|task| task.id != id);
            Ok(())
        })
        .await;
    }
    let mut task: Inventory = xml::parse(&body.document_up_to(MAX_ITEM_SIZE).await?, ROOT)?;
    ensure!(task.id == id, Code::InvalidArgument, "the document's Id differs from inventoryId");
    task.validate()?;
    change(&cx, move |bucket, buckets| {
        checks::destination(task.destination(), bucket, buckets)?;
        upsert(&mut bucket.settings.oss_inventories, task, |task| &task.id, Code::InventoryFull)
    })
    .await
}
