// The panel for one request: its reason, cautions and headers, and the actions on it.

import { call } from "./api.js";
import { corsOffers, neededRule, rulesInForce } from "./cors.js";
import { asCurl } from "./curl.js";
import { h } from "./dom.js";
import { formatTime, size } from "./format.js";
import { hashFor, hashWithChanges } from "./place.js";
import { button, copy, definitionList, empty, note, section, sidePanel } from "./widgets.js";
import { t } from "./words.js";

/** @typedef {import("./requests.js").Entry} Entry */

/** @param {Entry} entry */
export const statusOf = ({ status, error }) => [status ?? t("noAnswer"), error].filter(Boolean).join(" ");

/** @param {string} id */
export async function requestPanel(id) {
  /** @type {Entry[]} */
  const [entry] = await call("GET", "requests", { request_id: id, detail: "true" });
  const frame = { label: t("request"), title: entry?.operation ?? id, linkId: `request-${id}`, closed: hashWithChanges({ request: null }) };
  if (!entry) return sidePanel(frame, empty(t("requestIsGone"), t("requestIsGoneHelp")));
  const { bucket, key } = entry;
  const rules = bucket && neededRule(entry) ? await rulesInForce(bucket).catch(() => null) : null;
  const { command, gaps } = asCurl(entry);
  const overview = definitionList([
    [t("status"), statusOf(entry)],
    [t("time"), formatTime(entry.time)],
    [t("caller"), entry.caller],
    [t("client"), entry.client ?? t("none")],
    [t("dialect"), entry.dialect.toUpperCase()],
    [t("requestBody"), size(entry.request_bytes)],
    [t("responseBody"), size(entry.response_bytes)],
    [t("requestId"), entry.request_id],
  ]);
  const headers = (/** @type {Record<string, string>} */ named = {}) => definitionList(Object.entries(named), "mono");
  const folder = key?.replace(/[^/]*$/, "");
  return sidePanel(
    frame,
    h("p", { className: "mono name" }, `${entry.method} ${entry.url}`),
    entry.reason && definitionList([[t("reason"), entry.reason]], "remark bad"),
    entry.caution && definitionList([[t("caution"), entry.caution]], "remark warn"),
    ...(rules === null ? [] : corsOffers([entry], rules)),
    h(
      "div",
      { className: "row" },
      button(t("copyCurl"), () => copy(command, [t("curlCopied"), ...gaps].join(" "))),
      bucket && key && h("a", { className: "button", href: hashFor({ bucket, folder, key }) }, t("object")),
      bucket && h("a", { className: "button", href: hashFor({ bucket, settings: "1" }) }, t("bucketSettings")),
    ),
    ...gaps.map(note),
    overview,
    section(t("requestHeaders"), headers(entry.request_headers)),
    entry.status !== null && section(t("responseHeaders"), headers(entry.response_headers)),
  );
}
