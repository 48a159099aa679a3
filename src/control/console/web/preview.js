// Shows an object's content as an image, a player or text, or says why it cannot. An image is shown through a data URL
// in an `img` element, where an SVG cannot run scripts. HTML is shown as source text.

import { presign, send } from "./api.js";
import { h } from "./dom.js";
import { navigate } from "./place.js";
import { messageOf, note } from "./widgets.js";
import { t } from "./words.js";

/** @typedef {import("./object.js").ObjectRef} ObjectRef */
/** @typedef {{etag: string, size: number, type: string, encoding: string | null, isArchived: boolean, needsCustomerKey: boolean}} Content */
/** @typedef {{image?: string, player?: "video" | "audio", src?: string, text?: string, remark?: Parameters<typeof t>}} Preview */

const MAX_IMAGE_BYTES = 8 << 20;
const MAX_TEXT_BYTES = 64 << 10;
/** Matches the first bytes of a PNG, JPEG, GIF, WebP, BMP or AVIF image, when they are read as Latin-1. */
const IMAGE_START = /^(\x89PNG|\xff\xd8\xff|GIF8|RIFF....WEBP|BM....\0\0\0\0|....ftypavif)/s;
const PLAYER_EXTENSIONS = { video: /\.(mp4|m4v|mov|webm|ogv)$/i, audio: /\.(mp3|m4a|aac|wav|flac|ogg|opus)$/i };

/** The preview of the open object. It is loaded once, and not at each update. @type {{identity: string, preview?: Preview}} */
let current = { identity: "" };

/**
 * @param {ObjectRef} ref
 * @param {Content | null} content Null for a symlink that points to no object.
 */
export function previewOf(ref, content) {
  const identity = JSON.stringify([ref, content]);
  // An object that is opened again is loaded again, because a player's URL may have expired.
  if (current.identity !== identity || (current.preview && !document.getElementById("preview"))) {
    const loading = (current = /** @type {typeof current} */ ({ identity }));
    load(ref, content)
      .catch((error) => /** @type {Preview} */ ({ remark: ["previewFailed", messageOf(error)] }))
      .then((preview) => {
        loading.preview = preview;
        navigate();
      });
  }
  const shown = current;
  const { image, player, src, text, remark } = shown.preview ?? {};
  const onerror = () => {
    shown.preview = { remark: ["previewUnplayable"] };
    navigate();
  };
  return h(
    "div",
    { id: "preview", className: "stack", identity },
    image && h("img", { className: "preview", src: image, alt: ref.key }),
    player && h(player, { className: "preview", src, controls: true, preload: "metadata", ariaLabel: ref.key, onerror }),
    text && h("pre", { className: "preview", tabIndex: 0 }, text),
    remark && note(t(...remark)),
  );
}

/**
 * @param {ObjectRef} ref
 * @param {Content | null} content
 * @returns {Promise<Preview>}
 */
async function load(ref, content) {
  if (!content) return { remark: ["previewBrokenLink"] };
  if (content.isArchived) return { remark: ["previewArchived"] };
  if (content.needsCustomerKey) return { remark: ["previewCustomerKey"] };
  if (content.size === 0) return { remark: ["previewEmpty"] };
  const players = /** @type {const} */ (["video", "audio"]);
  const player = players.find((kind) => content.type.startsWith(`${kind}/`)) ?? players.find((kind) => PLAYER_EXTENSIONS[kind].test(ref.key));
  // The player reads the object from the storage API, with the Range requests that seeking needs.
  if (player) return { player, src: await presign(ref) };

  const start = await read(ref, content, MAX_TEXT_BYTES + 1);
  const imageType = /^image\/[\w.+-]+/.exec(content.type)?.[0];
  if (!imageType && !IMAGE_START.test(String.fromCharCode(...start.subarray(0, 16)))) return asText(start, content.type);
  if (content.size <= MAX_IMAGE_BYTES) {
    const image = Object.assign(new Image(), { src: await dataUrl(new Blob([await read(ref, content, MAX_IMAGE_BYTES)], { type: imageType })) });
    if (await image.decode().then(() => true, () => false)) return { image: image.src };
  }
  const small = await thumbnail(ref);
  return small ? { image: small, remark: ["previewThumbnail"] } : { remark: [content.size > MAX_IMAGE_BYTES ? "previewTooLarge" : "previewBadImage"] };
}

/**
 * Returns at most `length` bytes from the start of the content, after decompressing it if it is stored with gzip.
 * @param {ObjectRef} ref
 * @param {Content} content
 * @param {number} length
 */
async function read(ref, { encoding }, length) {
  const stored = await (await send("GET", "console/preview", { ...ref, length: String(length) })).blob();
  if (!/gzip/i.test(encoding ?? "")) return new Uint8Array(await stored.arrayBuffer());
  const reader = stored.stream().pipeThrough(new DecompressionStream("gzip")).getReader();
  const chunks = [];
  for (let total = 0; total < length; ) {
    // The stream ends with an error if the stored bytes were cut at `length`, or if they are not gzip.
    const chunk = (await reader.read().catch(() => null))?.value;
    if (!chunk) break;
    chunks.push(chunk);
    total += chunk.length;
  }
  return new Uint8Array(await (chunks.length > 0 ? new Blob(chunks) : stored).slice(0, length).arrayBuffer());
}

/**
 * Decodes text in its stated character set, or else as UTF-8, or else as GB18030, which includes GBK.
 * @param {Uint8Array} bytes
 * @param {string} contentType
 * @returns {Preview}
 */
function asText(bytes, contentType) {
  const isCut = bytes.length > MAX_TEXT_BYTES;
  for (const charset of [/charset="?([\w-]+)/i.exec(contentType)?.[1] ?? "utf-8", "utf-8", "gb18030"]) {
    try {
      const text = new TextDecoder(charset, { fatal: true }).decode(bytes.subarray(0, MAX_TEXT_BYTES), { stream: isCut });
      if (!text.includes("\0")) return { text, remark: isCut ? ["previewCut"] : undefined };
    } catch {
      continue;
    }
  }
  return { remark: ["previewBinary"] };
}

/**
 * @param {Blob} blob
 * @returns {Promise<string>}
 */
function dataUrl(blob) {
  const reader = new FileReader();
  reader.readAsDataURL(blob);
  return new Promise((resolve) => (reader.onloadend = () => resolve(String(reader.result))));
}

/** Returns the data URL of an object's thumbnail, or null if it has none. @param {import("./place.js").Params} ref */
export async function thumbnail(ref) {
  const response = await send("GET", "console/thumbnail", ref);
  return response.status === 200 ? dataUrl(await response.blob()) : null;
}
