// The Objects view: the list of buckets, and the contents of one folder in the selected bucket.

import { call } from "./api.js";
import { deleteFolder } from "./deletion.js";
import { h } from "./dom.js";
import { bareTime, size } from "./format.js";
import { grid } from "./grid.js";
import { objectPanel } from "./object.js";
import { amend, currentParam, hashFor, hashWithChanges, navigate } from "./place.js";
import { settings } from "./settings.js";
import { dropArea, uploadButtons } from "./upload.js";
import { button, cell, empty, form, inputOf, pager, submit, table } from "./widgets.js";
import { t } from "./words.js";

/** @typedef {{name: string, dialect: string, region: string, isVersioned: boolean, isSuspended: boolean, grants: string[][]}} Bucket */
/** @typedef {{folders: string[], objects: import("./object.js").Summary[], next: string | null}} Page */

export async function browse() {
  const name = currentParam("bucket");
  /** @type {Bucket[]} */
  const buckets = await call("GET", "console/buckets");
  // The address always names the bucket, so that the page never turns to another bucket by itself.
  if (!currentParam("bucket") && ["", "objects"].includes(currentParam("view")) && buckets.length > 0) amend({ bucket: buckets[0].name });
  const bucket = buckets.find((bucket) => bucket.name === name);
  const layout = (/** @type {import("./dom.js").Child[]} */ ...parts) => h("div", { className: "browse" }, bucketList(buckets, bucket), ...parts);
  if (!bucket) {
    const why = name ? empty(t("bucketIsGone"), name) : empty(t("noBuckets"), t("noBucketsHelp"));
    return layout(h("section", { className: "card", identity: "missing" }, why));
  }
  if (currentParam("settings")) return layout(await settings(bucket));
  return layout(...(await Promise.all([folderView(bucket), currentParam("key") && objectPanel(bucket)])));
}

/**
 * @param {Bucket[]} buckets
 * @param {Bucket | undefined} chosen
 */
function bucketList(buckets, chosen) {
  const links = buckets.map((bucket) => {
    const isPublic = bucket.grants.some(([grantee]) => grantee === "AllUsers");
    const notes = [bucket.dialect.toUpperCase(), bucket.region, isPublic && t("public"), bucket.isVersioned && t("versioned")];
    const link = { id: `bucket-${bucket.name}`, href: hashFor({ bucket: bucket.name }), ariaCurrent: bucket === chosen ? "true" : null };
    return h("a", link, bucket.name, h("small", {}, notes.filter(Boolean).join(" · ")));
  });
  /** @type {(values: Record<string, string>, element: HTMLFormElement) => Promise<void>} */
  const create = async ({ bucket }, element) => {
    const created = await call("POST", "console/buckets", {}, { name: bucket });
    element.reset();
    navigate(hashFor({ bucket: created.name }));
  };
  const name = h("input", { name: "bucket", className: "grow", placeholder: t("newBucket"), ariaLabel: t("newBucket"), required: true });
  return h(
    "section",
    { className: "card stack" },
    h("h2", {}, t("buckets")),
    links.length > 0 && h("nav", { className: "buckets", ariaLabel: t("buckets") }, ...links),
    form({ className: "row" }, create, name, submit(t("create"), "")),
  );
}

/** Returns the markers of the pages up to the current one, which the address holds as a JSON array. */
function currentMarkers() {
  try {
    return [...JSON.parse(currentParam("pages"))].map(String);
  } catch {
    return [];
  }
}

/** @param {string[]} markers */
const pagesParam = (markers) => ({ pages: markers.length > 0 ? JSON.stringify(markers) : null });

/**
 * Returns the address of a folder, in the current layout.
 * @param {string} bucket
 * @param {string} folder
 */
const folderAddress = (bucket, folder) => hashFor({ bucket, folder, grid: currentParam("grid"), deleted: currentParam("deleted") });

/** @param {Bucket} details */
async function folderView(details) {
  const { name: bucket, isVersioned } = details;
  const [address, folder, search, markers] = [location.hash, currentParam("folder"), currentParam("search"), currentMarkers()];
  /** @type {Page} */
  const page = await call("GET", "console/folder", { bucket, prefix: folder + search, marker: markers.at(-1), deleted: currentParam("deleted") });
  const isEmpty = page.folders.length + page.objects.length === 0;
  if (isEmpty && markers.length > 0 && address === location.hash) amend(pagesParam(markers.slice(0, -1)));

  const endSearch = (/** @type {Event} */ event) => void (search && !inputOf(event).value && navigate(hashWithChanges({ search: null, pages: null })));
  const input = h("input", { id: "search", name: "search", type: "search", value: search, oninput: endSearch, placeholder: t("search"), ariaLabel: t("search") });
  const toggle = (/** @type {string} */ label, /** @type {string} */ name) =>
    button(label, () => amend({ [name]: currentParam(name) ? null : "1" }), { id: name, ariaPressed: String(currentParam(name) !== "") });
  const tools = [
    form({}, ({ search }) => navigate(hashWithChanges({ search, pages: null, key: null, version: null })), input),
    toggle(t("grid"), "grid"),
    isVersioned && toggle(t("showDeleted"), "deleted"),
    ...uploadButtons(bucket, folder),
  ];
  const title = [
    breadcrumbs(bucket, folder),
    // The button deletes the whole folder, so it is hidden while a search shows only a part of the folder.
    folder.endsWith("/") && !search && button(t("deleteFolder"), () => deleteFolder(details, folder), { className: "bad" }),
    h("a", { className: "button", href: hashFor({ bucket, settings: "1" }) }, t("settings")),
  ];
  const emptyState = search ? empty(t("noMatches"), t("noMatchesHelp")) : empty(t("noObjects"), t("noObjectsHelp"));
  const addressOf = (/** @type {string} */ prefix) => folderAddress(bucket, prefix);
  const titles = [t("name"), t("size"), t("class"), `${t("modified")} (UTC)`];
  const listing = () => (currentParam("grid") ? grid(page, bucket, folder, addressOf) : table(titles, rows(page, bucket, folder), [t("size")]));
  return h(
    "section",
    { className: "card listing", identity: `folder ${bucket}/${folder}`, ...dropArea(bucket, folder) },
    h("div", { className: "row bar" }, ...title),
    h("div", { className: "row bar tools" }, ...tools),
    isEmpty ? emptyState : listing(),
    pager(markers.length > 0 && hashWithChanges(pagesParam(markers.slice(0, -1))), page.next !== null && hashWithChanges(pagesParam([...markers, page.next]))),
  );
}

/**
 * @param {string} bucket
 * @param {string} folder
 */
function breadcrumbs(bucket, folder) {
  const names = folder.split("/").slice(0, -1);
  const steps = names.flatMap((name, index) => [" / ", h("a", { href: folderAddress(bucket, `${names.slice(0, index + 1).join("/")}/`) }, name || "∅")]);
  return h("h2", { className: "grow name" }, h("a", { href: folderAddress(bucket, "") }, bucket), ...steps);
}

/**
 * @param {Page} page
 * @param {string} bucket
 * @param {string} folder
 */
function rows(page, bucket, folder) {
  const folders = page.folders.map((prefix) => {
    const link = h("a", { className: "folder", href: folderAddress(bucket, prefix) }, prefix.slice(folder.length));
    return h("tr", { identity: `folder ${prefix}` }, cell("name", link), cell(""), cell(""), cell(""));
  });
  const objects = page.objects.map(({ key, isDeleteMarker, ...object }) => {
    const link = { id: `key-${key}`, className: isDeleteMarker ? "deleted" : "", href: hashWithChanges({ key, version: null }) };
    return h(
      "tr",
      { identity: `object ${key}`, className: key === currentParam("key") ? "chosen" : "" },
      cell("name", h("a", link, key.slice(folder.length) || t("folderObject"))),
      cell("number", isDeleteMarker ? t("isDeleted") : size(object.size)),
      cell("quiet", !isDeleteMarker && object.class),
      cell("tight quiet", bareTime(object.modified)),
    );
  });
  return [...folders, ...objects];
}
