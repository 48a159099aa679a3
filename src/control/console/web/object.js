// One object: its facts, versions and preview, and what can be done to it.

import { call, send } from "./api.js";
import { announce, button, confirm, empty, facts, fill, h, messageOf, moment, size } from "./dom.js";
import { changed, current, go } from "./place.js";
import { t } from "./words.js";

/** @typedef {{key: string, version: string, size: number, modified: string, class: string, isDeleteMarker: boolean}} Summary */
/**
 * @typedef {object} Details
 * @property {Summary} summary
 * @property {string} contentType
 * @property {string[][]} headers
 * @property {string[][]} tags
 * @property {string | null} encryption
 * @property {string[][] | null} grants Null if the object inherits its ACL.
 * @property {Summary[]} versions
 * @property {string} address A presigned URL without its scheme.
 */
/** @typedef {{bucket: string, key: string, version: string}} Place */

const LARGEST_IMAGE = 8 << 20;
const TEXT_SHOWN = 64 << 10;

/** @param {import("./browse.js").Bucket} bucket */
export async function objectPanel(bucket) {
  const place = { bucket: bucket.name, key: current("key"), version: current("version") };
  const close = () => go(changed({ key: null, version: null }));
  const panel = h("aside", { className: "card stack", ariaLabel: t("object"), tabIndex: -1 });
  panel.onkeydown = (event) => void (event.key === "Escape" && close());
  const title = h("div", { className: "row" }, h("h2", { className: "grow name" }, place.key), button(t("close"), close));
  /** @type {Details} */
  let details;
  try {
    details = await call("GET", "console/object", place);
  } catch (error) {
    return fill(panel, title, empty(t("failed"), messageOf(error)));
  }
  const { summary, versions, tags } = details;
  const versionList = versions.length > 0 && section(t("versions"), ...versions.map((version) => versionLink(version, summary)));
  if (summary.isDeleteMarker) {
    const remove = deleteButton({ ...place, version: summary.version }, bucket);
    return fill(panel, title, h("p", { className: "quiet" }, t("deleteMarkerHelp")), h("div", {}, remove), versionList);
  }
  const grants = (details.grants ?? bucket.grants).map((grant) => grant.join(": ")).join("\n") || t("private");
  const overview = facts([
    [t("size"), size(summary.size)],
    [t("modified"), moment(summary.modified)],
    [t("class"), summary.class],
    [t("encryption"), details.encryption ?? t("none")],
    [t("acl"), details.grants ? grants : `${t("inherited")} ${grants}`],
  ]);
  const headers = section(t("headers"), facts(details.headers, "mono"));
  const tagList = tags.length > 0 && section(t("tags"), facts(tags, "mono"));
  return fill(panel, title, actions(place, details, bucket), preview(place, details), overview, headers, tagList, versionList);
}

/**
 * @param {string} title
 * @param {HTMLElement[]} content
 */
const section = (title, ...content) => h("section", {}, h("h3", {}, title), ...content);

/**
 * @param {Summary} version
 * @param {Summary} shown
 */
function versionLink({ version, modified, size: bytes, isDeleteMarker }, shown) {
  const link = { id: `version-${version}`, href: changed({ version }), ariaCurrent: version === shown.version ? "true" : null };
  const kind = h("span", { className: "quiet" }, isDeleteMarker ? t("deleteMarker") : size(bytes));
  const id = h("div", { className: "mono quiet name" }, version);
  return h("a", { ...link, className: "version" }, h("div", { className: "row" }, h("span", { className: "grow tight" }, moment(modified)), kind), id);
}

/**
 * @param {Place} place
 * @param {Details} details
 * @param {import("./browse.js").Bucket} bucket
 */
function actions(place, details, bucket) {
  const url = `${location.protocol}//${details.address}`;
  const attachment = `attachment; filename*=UTF-8''${encodeURIComponent(place.key.split("/").pop() ?? "").replaceAll("'", "%27")}`;
  const href = `${url}&response-content-disposition=${encodeURIComponent(attachment)}`;
  const shown = h("input", { className: "mono", readOnly: true, hidden: true, value: url, ariaLabel: t("presignedUrl") });
  const copy = () => {
    shown.hidden = false;
    shown.select();
    // The newer clipboard API is closed to a sandboxed page, and to plain HTTP beyond localhost.
    announce(t(document.execCommand("copy") ? "copied" : "copyByHand"));
  };
  const download = h("a", { className: "button primary", href, target: "_blank", rel: "noopener" }, t("download"));
  const row = h("div", { className: "row" }, download, button(t("copyUrl"), copy), deleteButton(place, bucket));
  return h("div", { className: "stack" }, row, shown);
}

/**
 * @param {Place} place
 * @param {import("./browse.js").Bucket} bucket
 */
function deleteButton(place, bucket) {
  const leavesMarker = bucket.isVersioned && !place.version;
  const remove = async () => {
    const consequence = `${place.key}\n${t(leavesMarker ? "deleteLeavesMarker" : "deleteIsFinal")}`;
    if (!(await confirm(t(place.version ? "deleteVersionQuestion" : "deleteQuestion"), consequence, t("delete")))) return;
    await call("DELETE", "console/object", place);
    announce(t("deleted"));
    go(changed({ key: leavesMarker ? place.key : null, version: null }));
  };
  return button(t("delete"), remove, "bad");
}

/**
 * @param {Place} place
 * @param {Details} details
 */
function preview(place, details) {
  const box = h("div");
  const note = (/** @type {string} */ text) => h("p", { className: "quiet" }, text);
  loadPreview(place, details).then(
    (content) => fill(box, content ?? note(t("noPreview"))),
    (error) => fill(box, note(`${t("noPreview")} (${messageOf(error)})`)),
  );
  return box;
}

/**
 * An image is shown through a data URL in an `img`, where an SVG runs no script. HTML is shown as its text.
 * @param {Place} place
 * @param {Details} details
 */
async function loadPreview(place, { contentType, summary }) {
  const imageType = /^image\/[\w.+-]+/.exec(contentType)?.[0];
  if (summary.size === 0 || (imageType && summary.size > LARGEST_IMAGE)) return null;
  const length = String(imageType ? LARGEST_IMAGE : TEXT_SHOWN);
  const bytes = await (await send("GET", "console/preview", { ...place, length })).arrayBuffer();
  if (imageType) {
    const reader = new FileReader();
    reader.readAsDataURL(new Blob([bytes], { type: imageType }));
    await new Promise((resolve) => (reader.onloadend = resolve));
    const image = h("img", { className: "preview", src: String(reader.result), alt: place.key });
    return image.decode().then(() => image, () => null);
  }
  const text = new TextDecoder().decode(bytes, { stream: true });
  if (text.includes("\0") || text.includes("\uFFFD")) return null;
  return h("pre", { className: "preview", tabIndex: 0 }, text, summary.size > TEXT_SHOWN && "\n…");
}
