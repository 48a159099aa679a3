// Deletes a folder or a bucket after the user confirms. The server deletes one slice of the objects in each call.

import { call } from "./api.js";
import { h } from "./dom.js";
import { hashFor, navigate } from "./place.js";
import { button, confirm, openDialog, showNotice } from "./widgets.js";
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
  } finally {
    dialog.close();
  }
  showNotice(t(isDone ? "deleted" : "deletedCount", count));
  return isDone;
}

/**
 * @param {string} bucket
 * @param {string} folder
 * @param {boolean} isVersioned
 */
export async function deleteFolder(bucket, folder, isVersioned) {
  const consequence = `${t("deleteFolderHelp")} ${t(isVersioned ? "deleteLeavesMarker" : "deleteIsFinal")}`;
  if (!(await confirm(t("deleteFolderQuestion"), [[t("bucket"), bucket], [t("folder"), folder]], consequence, t("delete")))) return;
  if (await deleteInSlices("console/folder", { bucket, prefix: folder })) navigate(hashFor({ bucket, folder: folder.replace(/[^/]*\/$/, "") }));
}

/** @param {string} bucket */
export async function deleteBucket(bucket) {
  if (!(await confirm(t("deleteBucketQuestion"), [[t("bucket"), bucket]], `${t("deleteBucketHelp")} ${t("deleteIsFinal")}`, t("delete")))) return;
  if (await deleteInSlices("console/buckets", { bucket })) navigate(hashFor({}));
}
