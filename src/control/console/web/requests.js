// The live journal of requests.

import { call } from "./api.js";
import { attempt, button, cell, check, empty, expandable, facts, field, fill, h, keepFresh, moment, table } from "./dom.js";
import { t } from "./words.js";

/**
 * @typedef {object} Entry
 * @property {string} time
 * @property {string} request_id
 * @property {string} dialect
 * @property {string} operation
 * @property {string} caller
 * @property {string | null} bucket
 * @property {string | null} key
 * @property {number | null} status
 * @property {string | null} error
 * @property {string | null} reason
 * @property {string | null} caution
 * @property {number} duration_ms
 */

const NEWEST = 200;

export async function requests() {
  const [operation, bucket, key] = [h("input"), h("input"), h("input")];
  const refused = h("input", { type: "checkbox" });
  const paused = h("input", { type: "checkbox" });
  const list = h("div", { className: "journal" });
  let shown = "";
  let asked = 0;

  const update = async () => {
    const turn = ++asked;
    const containing = (/** @type {HTMLInputElement} */ input) => input.value && `*${input.value}*`;
    const filters = { operation: containing(operation), bucket: containing(bucket), key: containing(key), error: refused.checked ? "*" : "" };
    /** @type {Entry[]} */
    const entries = await call("GET", "requests", { ...filters, limit: String(NEWEST) });
    const state = JSON.stringify([filters, entries.map((entry) => entry.request_id)]);
    if (turn !== asked || state === shown) return;
    shown = state;
    const focused = document.activeElement?.id ?? "";
    const titles = [t("time"), t("operation"), t("target"), t("caller"), t("status"), t("duration")];
    const nothing = Object.values(filters).some(Boolean) ? empty(t("noMatches"), t("noMatchingRequests")) : empty(t("noRequests"), t("noRequestsHelp"));
    fill(list, entries.length ? table(titles, entries.reverse().flatMap(rows), [t("duration")]) : nothing);
    document.getElementById(focused)?.focus({ preventScroll: true });
  };

  const filters = h(
    "div",
    { className: "fields grow" },
    field(t("operation"), operation),
    field(t("bucket"), bucket),
    field(t("key"), key),
    h("div", {}, check(t("refusedOnly"), refused), check(t("pause"), paused)),
  );
  filters.oninput = attempt(update);
  const clear = button(t("clear"), () => call("DELETE", "requests").then(update));
  const view = h("section", { className: "card" }, h("div", { className: "row bar" }, filters, clear), list);
  await keepFresh(view, async () => (paused.checked ? undefined : update()));
  return view;
}

/** A row, and the one below it that opens. @param {Entry} entry */
function rows(entry) {
  const more = [
    ...(entry.reason ? [[t("reason"), entry.reason]] : []),
    ...(entry.caution ? [[t("caution"), entry.caution]] : []),
    [t("requestId"), entry.request_id],
    [t("dialect"), entry.dialect.toUpperCase()],
    [t("time"), entry.time],
  ];
  const tone = entry.status === null || entry.status >= 500 ? "bad" : entry.reason || entry.caution ? "warn" : "good";
  const toggle = h("button", { id: `request-${entry.request_id}`, className: "plain" }, entry.operation);
  const row = h(
    "tr",
    {},
    cell("tight quiet", moment(entry.time).slice(11)),
    cell("tight", toggle),
    cell("name", [entry.bucket, entry.key].filter(Boolean).join("/")),
    cell("quiet", entry.caller),
    cell(`tight ${tone}`, `${entry.status ?? t("noAnswer")} ${entry.error ?? (entry.caution ? t("caution") : "")}`),
    cell("number quiet", `${entry.duration_ms.toFixed(1)} ms`),
  );
  return expandable(row, toggle, facts(more));
}
