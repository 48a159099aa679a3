// Shows a folder as a grid of tiles, with thumbnails that the server generates.

import { h, update } from "./dom.js";
import { currentParam, hashWithChanges } from "./place.js";
import { thumbnail } from "./preview.js";
import { t } from "./words.js";

/**
 * @param {import("./browse.js").Page} page
 * @param {string} bucket
 * @param {string} folder
 * @param {(prefix: string) => string} addressOf Returns the address of a folder.
 */
export function grid(page, bucket, folder, addressOf) {
  const face = { className: "face", ariaHidden: "true" };
  const caption = (/** @type {string} */ key) => h("span", { className: "name" }, key.slice(folder.length) || t("folderObject"));
  const folders = page.folders.map((prefix) => h("a", { identity: `folder ${prefix}`, href: addressOf(prefix) }, h("span", face, "/"), caption(prefix)));
  const objects = page.objects.map(({ key, etag, isDeleteMarker }) => {
    const ariaCurrent = key === currentParam("key") ? "true" : null;
    const link = { id: `key-${key}`, className: isDeleteMarker ? "deleted" : "", href: hashWithChanges({ key, version: null }), ariaCurrent };
    return h("a", link, h("span", { ...face, identity: etag, mount: (element) => fillFace(element, bucket, key) }), caption(key));
  });
  return h("div", { className: "grid", identity: "grid" }, ...folders, ...objects);
}

/**
 * Shows the key's extension, and requests the thumbnail when the tile scrolls into view.
 * @param {HTMLElement} face
 * @param {string} bucket
 * @param {string} key
 */
function fillFace(face, bucket, key) {
  update(face, /\.(\w{1,5})$/.exec(key)?.[1]);
  const observer = new IntersectionObserver(async (changes) => {
    if (!changes.some(({ isIntersecting }) => isIntersecting)) return;
    observer.disconnect();
    const src = await thumbnail({ bucket, key }).catch(() => null);
    if (src) update(face, h("img", { src, alt: "" }));
  });
  observer.observe(face);
}
