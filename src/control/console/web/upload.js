// Uploading dropped or chosen files, with their progress.

import { upload } from "./api.js";
import { announce, attempt, button, h, messageOf } from "./dom.js";
import { current, go } from "./place.js";
import { t } from "./words.js";

/** @typedef {{path: string, file: File}} Chosen */

/** The uploads under way. It outlives the view, so moving about does not lose them. */
export const uploads = h("div", { className: "uploads" });

/**
 * Makes `area` take dropped files and folders. Gives the button that does the same by keyboard.
 * @param {HTMLElement} area
 * @param {string} bucket
 * @param {string} folder
 */
export function acceptUploads(area, bucket, folder) {
  area.ondragover = () => area.classList.add("dropping");
  area.ondragleave = () => area.classList.remove("dropping");
  area.ondrop = (event) => {
    area.classList.remove("dropping");
    // The items can be read only during the event.
    const dropped = [...(event.dataTransfer?.items ?? [])].map(filesOfItem);
    attempt(async () => sendAll(bucket, folder, (await Promise.all(dropped)).flat()))();
  };
  const picker = h("input", { type: "file", multiple: true, hidden: true });
  picker.onchange = attempt(() => sendAll(bucket, folder, [...(picker.files ?? [])].map((file) => ({ path: file.name, file }))));
  return h("span", {}, picker, button(t("upload"), () => picker.click(), "primary"));
}

/**
 * @param {DataTransferItem} item
 * @returns {Promise<Chosen[]>}
 */
async function filesOfItem(item) {
  const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
  if (entry?.isDirectory) return filesUnder(entry);
  return file ? [{ path: file.name, file }] : [];
}

/**
 * @param {FileSystemEntry} entry
 * @returns {Promise<Chosen[]>}
 */
async function filesUnder(entry) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => /** @type {FileSystemFileEntry} */ (entry).file(resolve, reject));
    return [{ path: entry.fullPath.slice(1), file }];
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const found = [];
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!batch.length) return found;
    for (const child of batch) found.push(...(await filesUnder(child)));
  }
}

/**
 * @param {string} bucket
 * @param {string} folder
 * @param {Chosen[]} chosen
 */
async function sendAll(bucket, folder, chosen) {
  const jobs = chosen.map(({ path, file }) => {
    const bar = h("progress", { value: 0, ariaLabel: path });
    const row = h("div", { className: "row" }, h("span", { className: "grow name" }, path), bar);
    uploads.append(row);
    return { key: folder + path, file, bar, row };
  });
  let stored = 0;
  for (const { key, file, bar, row } of jobs) {
    try {
      await upload({ bucket, key }, file, (fraction) => (bar.value = fraction));
      row.remove();
      stored += 1;
    } catch (error) {
      bar.replaceWith(h("span", { className: "bad" }, messageOf(error)), button(t("close"), () => row.remove()));
    }
  }
  if (stored) announce(`${t("uploaded")} ${stored}`);
  if (["", "objects"].includes(current("view"))) go();
}
