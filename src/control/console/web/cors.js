// Builds the CORS rule that a blocked cross-origin request needed, and adds it to the bucket's rules.

import { call } from "./api.js";
import { h } from "./dom.js";
import { definitionList, form, showNotice, submit } from "./widgets.js";
import { t } from "./words.js";

/** @typedef {import("./requests.js").Entry} Entry */
/** @typedef {Record<"AllowedOrigin" | "AllowedMethod" | "AllowedHeader" | "ExposeHeader", string[]>} Rule */

const METHODS = ["GET", "PUT", "POST", "DELETE", "HEAD"];

/**
 * Returns the smallest rule that allows the request, or null if CORS did not block it or no safe rule would help.
 * @param {Entry} entry
 * @returns {Rule | null}
 */
export function neededRule({ bucket, status, error, method, url, request_headers: sent = {}, response_headers: received = {} }) {
  const origin = sent.origin ?? "";
  const isBlocked = status !== null && !received["access-control-allow-origin"] && !url.startsWith(`${origin}/`);
  const wanted = method === "OPTIONS" ? sent["access-control-request-method"] : method;
  const headers = (sent["access-control-request-headers"] ?? "").split(",").map((name) => name.trim()).filter(Boolean);
  // Anyone can send these headers. A wildcard, or the origin `null`, would allow far more than the one page that asked.
  const isExact = /^[a-z][a-z\d+.-]*:\/\/[^\s*/]+$/i.test(origin) && !headers.join().includes("*");
  if (!bucket || error === "NoSuchBucket" || !isBlocked || !isExact || !METHODS.includes(wanted)) return null;
  return { AllowedOrigin: [origin], AllowedMethod: [wanted], AllowedHeader: headers, ExposeHeader: ["ETag"] };
}

/** @param {string} text */
const parse = (text) => new DOMParser().parseFromString(text || "<CORSConfiguration/>", "application/xml");

/**
 * Returns whether one rule of the document lists everything that `rule` lists.
 * @param {string} text
 * @param {Rule} rule
 */
function contains(text, rule) {
  const lists = (/** @type {Element} */ stored, /** @type {string} */ name, /** @type {string} */ value) =>
    [...stored.getElementsByTagName(name)].some(({ textContent }) => ["*", value.toLowerCase()].includes(textContent?.toLowerCase() ?? ""));
  const rules = [...parse(text).getElementsByTagName("CORSRule")];
  return rules.some((stored) => Object.entries(rule).every(([name, values]) => values.every((value) => lists(stored, name, value))));
}

/**
 * Returns the document with `rule` after its other rules.
 * @param {string} text
 * @param {Rule} rule
 */
function withRule(text, rule) {
  const xml = parse(text);
  const root = xml.documentElement;
  const element = (/** @type {string} */ name) => xml.createElementNS(root.namespaceURI, name);
  const added = element("CORSRule");
  for (const [name, values] of Object.entries(rule)) added.append(...values.map((textContent) => Object.assign(element(name), { textContent })));
  const last = [...root.getElementsByTagName("CORSRule")].at(-1);
  if (last) last.after(added);
  else root.prepend(added);
  return new XMLSerializer().serializeToString(root);
}

/**
 * Reads a bucket's CORS document as `stored`. If the bucket has none, `implied` is a document that allows what `--cors`
 * allows. Each of them is an empty string if it does not exist.
 * @param {string} bucket
 * @returns {Promise<{stored: string, implied: string}>}
 */
export async function readRules(bucket) {
  const { text, implied } = await call("GET", "console/setting", { bucket, name: "cors" });
  return { stored: text ?? "", implied: implied ? withRule("<CORSConfiguration><ResponseVary>true</ResponseVary></CORSConfiguration>", implied) : "" };
}

/** Returns the CORS document that applies to a bucket, or an empty string. @param {string} bucket */
export const rulesInForce = (bucket) => readRules(bucket).then(({ stored, implied }) => stored || implied);

/**
 * Adds the rule after the bucket's other rules. The first rule that matches applies, so no other request is affected.
 * A bucket's first document turns `--cors` off for that bucket, so that document starts with the flag's rule.
 * @param {string} bucket
 * @param {Rule} rule
 */
async function addRule(bucket, rule) {
  const text = await rulesInForce(bucket);
  if (contains(text, rule)) return;
  await call("PUT", "console/setting", { bucket, name: "cors" }, { text: withRule(text, rule) });
  showNotice(t("corsAdded"));
}

/**
 * Describes an offer to add each distinct rule that these requests needed, and that the bucket does not have yet.
 * @param {Entry[]} entries
 * @param {string} text The bucket's CORS document.
 */
export function corsOffers(entries, text) {
  const offers = new Map();
  for (const entry of entries) {
    const rule = neededRule(entry);
    if (!rule || contains(text, rule)) continue;
    const identity = JSON.stringify(rule);
    const pairs = Object.entries(rule).flatMap(([name, values]) => (values.length > 0 ? [[name, values.join(", ")]] : []));
    const content = [h("p", {}, t("corsOffer")), definitionList(pairs, "mono"), h("div", {}, submit(t("addCorsRule")))];
    offers.set(identity, form({ className: "stack offer", identity }, () => addRule(entry.bucket ?? "", rule), ...content));
  }
  return [...offers.values()];
}
