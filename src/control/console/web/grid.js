// A folder as tiles, with the thumbnails that the server makes.

import { send } from "./api.js";
import { h } from "./dom.js";
import { changed, current, to } from "./place.js";
import { t } from "./words.js";

/**
 * @param {{folders: string[], objects: import("./object.js").Summary[]}} page
 * @param {string} bucket
 * @param {string} folder
 */
export function grid(page, bucket, folder) {
  /** A tile asks for its picture only once it is in view. @type {Map<Element, string>} */
  const keys = new Map();
  const watcher = new IntersectionObserver((changes) => {
    for (const { target } of changes.filter(({ isIntersecting }) => isIntersecting)) {
      watcher.unobserve(target);
      showThumbnail(target, bucket, keys.get(target) ?? "").catch(() => {});
    }
  });
  const folders = page.folders.map((prefix) =>
    tile({ href: to({ bucket, folder: prefix }) }, h("span", { className: "face" }, "/"), prefix.slice(folder.length)),
  );
  const objects = page.objects.map(({ key }) => {
    const face = h("span", { className: "face" }, /\.(\w{1,5})$/.exec(key)?.[1] ?? "");
    keys.set(face, key);
    watcher.observe(face);
    const link = { id: `key-${key}`, href: changed({ bucket, key, version: null }), ariaCurrent: key === current("key") ? "true" : null };
    return tile(link, face, key.slice(folder.length) || t("folderObject"));
  });
  return h("div", { className: "grid" }, ...folders, ...objects);
}

/**
 * @param {Partial<HTMLAnchorElement>} link
 * @param {HTMLElement} face
 * @param {string} name
 */
function tile(link, face, name) {
  face.ariaHidden = "true";
  return h("a", link, face, h("span", { className: "name" }, name));
}

/**
 * @param {Element} face
 * @param {string} bucket
 * @param {string} key
 */
async function showThumbnail(face, bucket, key) {
  const response = await send("GET", "console/thumbnail", { bucket, key });
  if (response.status !== 200) return;
  const reader = new FileReader();
  reader.onload = () => face.replaceChildren(h("img", { src: String(reader.result), alt: "" }));
  reader.readAsDataURL(await response.blob());
}
