// The Faults view, which lists, adds and removes fault rules.

import { call } from "./api.js";
import { h } from "./dom.js";
import { amend, currentParam } from "./place.js";
import { button, cell, empty, field, form, inputOf, note, submit, table } from "./widgets.js";
import { t } from "./words.js";

/** @typedef {{kind: string, code?: string, ms?: number, after?: number}} Fault */
/** @typedef {{operation: string | null, bucket: string | null, key: string | null, times: number | null, hits: number, warning?: string, fault: Fault}} Rule */

/**
 * The name and the initial value of the setting that each kind of fault accepts, or null if the kind has no setting.
 * @type {Record<string, ["code" | "ms" | "after", string] | null>}
 */
const KINDS = {
  error: ["code", "SlowDown"],
  delay: ["ms", "2000"],
  reset: null,
  truncate: ["after", "1024"],
  stall: ["after", "1024"],
  corrupt: ["after", "0"],
  "lost-reply": null,
  "stale-listing": ["ms", "2000"],
};

export async function faults() {
  /** @type {Rule[]} */
  const rules = await call("GET", "faults");
  const titles = [t("fault"), t("operation"), t("bucket"), t("key"), t("hits")];
  const bar = h("div", { className: "row bar" }, h("h2", { className: "grow" }, t("rules")), button(t("removeAll"), () => call("DELETE", "faults")));
  const list = rules.length ? table(titles, rules.map(row), [t("hits")]) : empty(t("noFaults"), t("noFaultsHelp"));
  return h("div", { className: "stack" }, newRule(), h("section", { className: "card rules" }, bar, list));
}

/** @param {Rule} rule */
function row({ fault: { kind, ...setting }, operation, bucket, key, hits, times, warning }) {
  const filters = [operation, bucket, key].map((filter, index) => cell(filter ? (index === 0 ? "tight" : "name") : "quiet", filter ?? t("any")));
  const fault = [kind, ...Object.entries(setting).map((pair) => pair.join("="))].join(" ");
  return h("tr", {}, cell("mono", fault, warning && h("p", { className: "warn" }, warning)), ...filters, cell("number", `${hits} / ${times ?? "∞"}`));
}

/**
 * Returns the rule's filters. People often write a bucket as a URL, or a key as a path, and neither would ever match.
 * @param {Record<string, string>} values
 */
function filtersOf(values) {
  const bucket = values.bucket.trim().replace(/^(cos|oss|s3):\/\//, "").replace(/\/$/, "");
  if (/[^a-z0-9*-]/.test(bucket)) throw new Error(t("badBucketFilter"));
  return { operation: values.operation.trim() || null, bucket: bucket || null, key: values.key.trim().replace(/^\/+(?=.)/, "") || null };
}

/** @param {Record<string, string>} values */
function add(values) {
  const setting = KINDS[values.kind]?.[0];
  const fault = { kind: values.kind, ...(setting && { [setting]: setting === "code" ? values.setting.trim() : Number(values.setting) }) };
  return call("POST", "faults", {}, { ...filtersOf(values), times: Number(values.times) || null, fault });
}

function newRule() {
  const kind = Object.keys(KINDS).find((name) => name === currentParam("kind")) ?? "error";
  const setting = KINDS[kind];
  const type = setting?.[0] === "code" ? "text" : "number";
  const options = Object.keys(KINDS).map((name) => h("option", {}, name));
  const fields = [
    field(t("fault"), h("select", { name: "kind", value: kind, onchange: (event) => amend({ kind: inputOf(event).value }) }, ...options)),
    setting && field(t(setting[0]), h("input", { name: "setting", required: true, type, min: "0", value: setting[1] }), kind),
    field(t("operation"), h("input", { name: "operation", placeholder: "GetObject" })),
    field(t("bucket"), h("input", { name: "bucket", placeholder: "demo" })),
    field(t("key"), h("input", { name: "key", placeholder: "logs/*" })),
    field(t("times"), h("input", { name: "times", type: "number", min: "1", placeholder: "∞" })),
  ];
  return form({ className: "card stack" }, add, h("h2", {}, t("newRule")), note(t("newRuleHelp")), h("div", { className: "fields" }, ...fields, submit(t("add"))));
}
