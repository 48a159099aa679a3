// The Requests view, which shows the journal in pages, newest first.

import { call } from "./api.js";
import { h } from "./dom.js";
import { bareTime } from "./format.js";
import { amend, currentParam, hashWithChanges, navigate } from "./place.js";
import { requestPanel, statusOf } from "./request.js";
import { button, cell, checkbox, confirm, empty, field, inputOf, pager, table } from "./widgets.js";
import { t } from "./words.js";

/**
 * @typedef {object} Entry
 * @property {string} time
 * @property {string} request_id
 * @property {string} dialect
 * @property {string} operation
 * @property {string} method
 * @property {string} url
 * @property {string} caller
 * @property {string | null} client
 * @property {string | null} bucket
 * @property {string | null} key
 * @property {number | null} status
 * @property {string | null} error
 * @property {string | null} reason
 * @property {string | null} caution
 * @property {number} duration_ms
 * @property {number} request_bytes
 * @property {number} response_bytes
 * @property {Record<string, string>} [request_headers]
 * @property {Record<string, string>} [response_headers]
 */

const PAGE_SIZE = 100;
const FILTERS = /** @type {const} */ (["operation", "bucket", "key"]);

/** The entries that were fetched last, newest first, and what they were fetched for. */
let fetched = { query: "", newest: "", entries: /** @type {Entry[]} */ ([]) };

/**
 * Returns the entries that match the filters, newest first. The whole journal is large, so it is fetched only if the
 * view needs more than the newest page, and only when it has changed.
 * @param {boolean} needsAll
 */
async function matchingEntries(needsAll) {
  const filters = Object.fromEntries(FILTERS.map((name) => [name, currentParam(name).trim() && `*${currentParam(name).trim()}*`]));
  const query = JSON.stringify([filters, needsAll]);
  if (query === fetched.query && currentParam("paused")) return fetched.entries;
  /** @type {Entry[]} */
  const page = await call("GET", "requests", { ...filters, limit: String(PAGE_SIZE + 1) });
  const newest = page.at(-1)?.request_id ?? "";
  if (query !== fetched.query || newest !== fetched.newest) {
    fetched = { query, newest, entries: (needsAll ? await call("GET", "requests", filters) : page).reverse() };
  }
  return fetched.entries;
}

/** A dropped connection has no status, and counts as refused. @param {Entry} entry */
const isRefused = ({ status, error }) => status === null || status >= 400 || error !== null;

export async function requests() {
  const [before, refusedOnly, opened] = ["before", "refused", "request"].map(currentParam);
  const [matching, panel] = await Promise.all([matchingEntries(Boolean(before || refusedOnly)), opened && requestPanel(opened)]);
  const entries = refusedOnly ? matching.filter(isRefused) : matching;
  // A page begins after the request that `before` names, so it does not move when new requests arrive.
  const start = entries.findIndex((entry) => entry.request_id === before) + 1;
  const pageAt = (/** @type {number} */ index) => hashWithChanges({ before: entries[index - 1]?.request_id });
  const shown = entries.slice(start, start + PAGE_SIZE);

  const input = (/** @type {string} */ name) =>
    h("input", { value: currentParam(name), oninput: (event) => amend({ [name]: inputOf(event).value, before: null }) });
  const filters = h(
    "div",
    { className: "fields grow" },
    ...FILTERS.map((name) => field(t(name), input(name))),
    h(
      "div",
      {},
      checkbox(t("refusedOnly"), refusedOnly !== "", (box) => amend({ refused: box.checked ? "1" : null, before: null })),
      checkbox(t("pause"), currentParam("paused") !== "", (box) => amend({ paused: box.checked ? "1" : null })),
    ),
  );
  const isFiltered = refusedOnly || FILTERS.some(currentParam);
  const clear = async () => {
    if (isFiltered && !(await confirm(t("clearQuestion"), [], t("clearHiddenToo"), t("clear")))) return;
    await call("DELETE", "requests");
    fetched.query = "";
    amend({ request: null, before: null });
  };
  const titles = [`${t("time")} (UTC)`, t("operation"), t("target"), t("caller"), t("status"), t("duration")];
  const emptyState = isFiltered ? empty(t("noMatches"), t("noMatchingRequests")) : empty(t("noRequests"), t("noRequestsHelp"));
  const list = h(
    "section",
    { className: "card journal" },
    h("div", { className: "row bar" }, filters, button(t("clear"), clear)),
    shown.length > 0 ? table(titles, shown.map(row), [t("duration")]) : emptyState,
    pager(start > 0 && pageAt(start - PAGE_SIZE), entries.length > start + PAGE_SIZE && pageAt(start + PAGE_SIZE)),
  );
  return h("div", { className: "split" }, list, panel);
}

/** @param {Entry} entry */
function row(entry) {
  const { request_id: id, status } = entry;
  const href = hashWithChanges({ request: id });
  const statusClass = status === null || status >= 500 ? "bad" : entry.reason ? "warn" : "good";
  return h(
    "tr",
    { identity: id, className: id === currentParam("request") ? "opens chosen" : "opens", onclick: () => navigate(href) },
    cell("tight quiet", bareTime(entry.time).slice(11)),
    cell("tight", h("a", { id: `request-${id}`, href }, entry.operation)),
    cell("name", [entry.bucket, entry.key].filter(Boolean).join("/")),
    cell("quiet", entry.caller),
    cell(statusClass, statusOf(entry), entry.caution && h("small", { className: "tag" }, t("caution"))),
    cell("number quiet", `${entry.duration_ms.toFixed(1)} ms`),
  );
}
