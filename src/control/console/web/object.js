// The panel for one object: its properties, versions and preview, and the actions on it.

import { call, hasStatus, presign } from "./api.js";
import { deleteConsequence } from "./deletion.js";
import { h } from "./dom.js";
import { formatTime, size } from "./format.js";
import { currentParam, hashWithChanges, navigate } from "./place.js";
import { previewOf } from "./preview.js";
import { button, confirm, copy, definitionList, empty, form, messageOf, note, section, showNotice, sidePanel, submit } from "./widgets.js";
import { t } from "./words.js";

/** @typedef {{key: string, version: string, etag: string, size: number, modified: string, class: string, isDeleteMarker: boolean}} Summary */
/**
 * @typedef {object} Details
 * @property {Summary} summary
 * @property {import("./preview.js").Content | null} content
 * @property {string[][]} headers
 * @property {string[][]} tags
 * @property {string | null} encryption
 * @property {string[][] | null} grants Null if the object inherits its ACL.
 * @property {Summary[]} versions The versions, newest first.
 */
/** @typedef {{bucket: string, key: string, version: string}} ObjectRef */

/** @param {import("./browse.js").Bucket} bucket */
export async function objectPanel(bucket) {
  const ref = { bucket: bucket.name, key: currentParam("key"), version: currentParam("version") };
  const frame = { label: t("object"), title: ref.key, linkId: `key-${ref.key}`, closed: hashWithChanges({ key: null, version: null }) };
  /** @type {Details} */
  let details;
  try {
    details = await call("GET", "console/object", ref);
  } catch (error) {
    if (hasStatus(error, 0)) throw error;
    return sidePanel(frame, hasStatus(error, 404) ? empty(t("objectIsGone"), "") : empty(t("failed"), messageOf(error)));
  }
  const { summary, versions, tags } = details;
  const versionList = versions.length > 0 && section(t("versions"), ...versions.map((version) => versionLink(version, summary)));
  const isNewest = !ref.version || versions[0]?.version === summary.version;
  if (summary.isDeleteMarker) {
    const canUndelete = isNewest && versions.some((version) => !version.isDeleteMarker);
    const restore = canUndelete && form({}, () => undelete(ref, versions), submit(t("restore")));
    const actions = h("div", { className: "row" }, restore, deleteButton({ ...ref, version: summary.version }, bucket, true));
    return sidePanel(frame, note(t("deleteMarkerHelp")), actions, versionList);
  }
  const grants = (details.grants ?? bucket.grants).map((grant) => grant.join(": ")).join("\n") || t("private");
  const overview = definitionList([
    [t("size"), size(summary.size)],
    [t("modified"), formatTime(summary.modified)],
    [t("class"), summary.class],
    [t("encryption"), details.encryption ?? t("none")],
    [t("acl"), details.grants ? grants : `${t("inherited")} ${grants}`],
  ]);
  const actions = h(
    "div",
    { className: "row" },
    button(t("download"), async () => open(await presign({ ...ref, download: "1" }), "_blank", "noopener"), { className: "primary" }),
    button(t("copyUrl"), async () => copy(await presign(ref), t("copied"))),
    !isNewest && form({}, () => restoreVersion(ref, summary.etag, bucket), submit(t("restoreVersion"), "")),
    deleteButton(ref, bucket, false),
  );
  const headers = section(t("headers"), definitionList(details.headers, "mono"));
  const tagList = tags.length > 0 && section(t("tags"), definitionList(tags, "mono"));
  return sidePanel(frame, actions, previewOf(ref, details.content), overview, headers, tagList, versionList);
}

/**
 * @param {Summary} version
 * @param {Summary} shown
 */
function versionLink({ version, modified, size: bytes, isDeleteMarker }, shown) {
  const link = { id: `version-${version}`, href: hashWithChanges({ version }), ariaCurrent: version === shown.version ? "true" : null };
  const kind = h("span", { className: "quiet" }, isDeleteMarker ? t("deleteMarker") : size(bytes));
  const id = h("div", { className: "mono quiet name" }, version);
  return h("a", { ...link, className: "version" }, h("div", { className: "row" }, h("span", { className: "grow tight" }, formatTime(modified)), kind), id);
}

/**
 * Brings a deleted object back, by removing the delete markers that cover its newest real version.
 * @param {ObjectRef} ref
 * @param {Summary[]} versions
 */
async function undelete(ref, versions) {
  const markers = versions.slice(0, versions.findIndex((version) => !version.isDeleteMarker));
  for (const { version } of markers) await call("DELETE", "console/object", { ...ref, version, marker: "1" });
  showNotice(t("restored"));
  navigate(hashWithChanges({ version: null }));
}

/**
 * @param {ObjectRef} ref
 * @param {string} etag The ETag that the panel shows. The server refuses the call if the version now has another one.
 * @param {import("./browse.js").Bucket} bucket
 */
async function restoreVersion(ref, etag, { isSuspended }) {
  const consequence = isSuspended ? `${t("restoreVersionHelp")} ${t("restoreReplacesNull")}` : t("restoreVersionHelp");
  if (!(await confirm(t("restoreVersionQuestion"), namesOf(ref), consequence, t("restore")))) return;
  await call("POST", "console/restore", { ...ref, etag });
  showNotice(t("restored"));
  navigate(hashWithChanges({ version: null }));
}

/** @param {ObjectRef} ref */
const namesOf = ({ bucket, key, version }) => [[t("bucket"), bucket], [t("key"), key], ...(version ? [[t("version"), version]] : [])];

/**
 * @param {ObjectRef} ref
 * @param {import("./browse.js").Bucket} bucket
 * @param {boolean} isMarker
 */
function deleteButton(ref, bucket, isMarker) {
  const leavesMarker = bucket.isVersioned && !ref.version;
  const remove = async () => {
    const question = t(ref.version ? "deleteVersionQuestion" : "deleteQuestion");
    const consequence = ref.version ? t(isMarker ? "deleteMarkerHelp" : "deleteIsFinal") : deleteConsequence(bucket);
    if (!(await confirm(question, namesOf(ref), consequence, t("delete")))) return;
    await call("DELETE", "console/object", { ...ref, marker: isMarker ? "1" : null });
    showNotice(t("deleted"));
    navigate(hashWithChanges({ key: leavesMarker ? ref.key : null, version: null }));
  };
  return button(t("delete"), remove, { id: "delete-object", className: "bad" });
}
