// Deletes a folder or a bucket after the user confirms. The server deletes one slice of the objects in each call.

import { call } from "./api.js";
import { h } from "./dom.js";
import { currentParam, hashFor, navigate } from "./place.js";
import { button, confirm, messageOf, openDialog, showNotice } from "./widgets.js";
import { t } from "./words.js";

/**
 * Repeats a call until everything is deleted or the user stops it, and returns whether everything was deleted.
 * @param {string} route
 * @param {import("./place.js").Params} params
 */
async function deleteInSlices(route, params) {
  const dialog = openDialog(t("deleting"), (dialog) => [h("output"), h("div", { className: "row" }, button(t("stop"), () => dialog.close()))]);
  let [count, isDone] = [0, false];
  try {
    while (dialog.open && !isDone) {
      const slice = await call("DELETE", route, params);
      [count, isDone] = [count + slice.deleted, slice.isDone];
      dialog.querySelector("output")?.replaceChildren(t("deletedCount", count));
    }
  } catch (error) {
    // A slice that fails may still have deleted some of its objects, so the count is a lower bound.
    throw count > 0 ? new Error(t("deleteFailed", count, messageOf(error))) : error;
  } finally {
    dialog.close();
  }
  showNotice(t(isDone ? "deleted" : "deletedCount", count));
  return isDone;
}

/**
 * Says whether the deletion of a key in this bucket can be undone.
 * @param {import("./browse.js").Bucket} bucket
 */
export function deleteConsequence({ isVersioned, isSuspended }) {
  if (isSuspended) return t("deleteReplacesNull");
  return t(isVersioned ? "deleteLeavesMarker" : "deleteIsFinal");
}

/**
 * @param {import("./browse.js").Bucket} details
 * @param {string} folder
 */
export async function deleteFolder(details, folder) {
  const bucket = details.name;
  const consequence = `${t("deleteFolderHelp")} ${deleteConsequence(details)}`;
  if (!(await confirm(t("deleteFolderQuestion"), [[t("bucket"), bucket], [t("folder"), folder]], consequence, t("delete")))) return;
  const parent = hashFor({ bucket, folder: folder.replace(/[^/]*\/$/, ""), deleted: currentParam("deleted") });
  if (await deleteInSlices("console/folder", { bucket, prefix: folder })) navigate(parent);
}

/** @param {string} bucket */
export async function deleteBucket(bucket) {
  if (!(await confirm(t("deleteBucketQuestion"), [[t("bucket"), bucket]], `${t("deleteBucketHelp")} ${t("deleteIsFinal")}`, t("delete")))) return;
  if (await deleteInSlices("console/buckets", { bucket })) navigate(hashFor({}));
}
