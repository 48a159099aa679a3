// Uploading dropped or chosen files, with their progress.

import { upload } from "./api.js";
import { announce, attempt, button, h, messageOf } from "./dom.js";
import { current, go } from "./place.js";
import { t } from "./words.js";

/** The uploads under way. It outlives the view, so moving about does not lose them. */
export const uploads = h("div", { className: "uploads" });

/**
 * Makes `area` take dropped files. Gives the buttons that choose a folder or files.
 * @param {HTMLElement} area
 * @param {string} bucket
 * @param {string} folder
 */
export function acceptUploads(area, bucket, folder) {
  area.ondragover = () => area.classList.add("dropping");
  area.ondragleave = () => area.classList.remove("dropping");
  area.ondrop = (event) => {
    area.classList.remove("dropping");
    const { items = [], files = [] } = event.dataTransfer ?? {};
    // Chromium does not let a sandboxed page read a dropped folder, only a chosen one.
    if ([...items].some((item) => item.webkitGetAsEntry()?.isDirectory)) announce(t("folderDropped"));
    else void sendAll(bucket, folder, [...files]);
  };
  const pickers = [true, false].map((webkitdirectory) => {
    const picker = h("input", { type: "file", multiple: true, webkitdirectory, hidden: true });
    picker.onchange = attempt(() => sendAll(bucket, folder, [...(picker.files ?? [])]));
    return picker;
  });
  return [...pickers, button(t("uploadFolder"), () => pickers[0].click()), button(t("upload"), () => pickers[1].click(), "primary")];
}

/**
 * @param {string} bucket
 * @param {string} folder
 * @param {File[]} files
 */
async function sendAll(bucket, folder, files) {
  const jobs = files.map((file) => {
    const path = file.webkitRelativePath || file.name;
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
