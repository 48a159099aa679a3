// The Faults view, which lists, adds and removes fault rules.

import { call } from "./api.js";
import { h } from "./dom.js";
import { amend, currentParam } from "./place.js";
import { button, cell, empty, field, form, inputOf, note, submit, table } from "./widgets.js";
import { t } from "./words.js";

/** @typedef {{kind: string, code?: string, ms?: number, after?: number, status?: number, bytes_per_second?: number}} Fault */
/** @typedef {{id: number, operation: string | null, bucket: string | null, key: string | null, part_number?: number, skip?: number, times: number | null, hits: number, warning?: string, fault: Fault}} Rule */

/**
 * The name and the initial value of the setting that each kind of fault accepts, or null if the kind has no setting.
 * @type {Record<string, ["code" | "ms" | "after" | "status" | "bytes_per_second", string] | null>}
 */
const KINDS = {
  error: ["code", "SlowDown"],
  status: ["status", "502"],
  delay: ["ms", "2000"],
  reset: null,
  truncate: ["after", "1024"],
  stall: ["after", "1024"],
  corrupt: ["after", "0"],
  slow: ["bytes_per_second", "102400"],
  "lost-reply": null,
  "stale-listing": ["ms", "2000"],
};

export async function faults() {
  /** @type {Rule[]} */
  const rules = await call("GET", "faults");
  const titles = [t("fault"), t("operation"), t("bucket"), t("key"), t("hits"), ""];
  const bar = h("div", { className: "row bar" }, h("h2", { className: "grow" }, t("rules")), button(t("removeAll"), () => call("DELETE", "faults")));
  const list = rules.length ? table(titles, rules.map(row), [t("hits")]) : empty(t("noFaults"), t("noFaultsHelp"));
  return h("div", { className: "stack" }, newRule(), h("section", { className: "card rules" }, bar, list));
}

/** @param {Rule} rule */
function row({ id, fault: { kind, ...setting }, operation, bucket, key, part_number, skip, hits, times, warning }) {
  const filters = [operation, bucket, key].map((filter, index) => cell(filter ? (index === 0 ? "tight" : "name") : "quiet", filter ?? t("any")));
  const settings = Object.entries({ ...setting, part_number, skip }).filter(([, value]) => value !== undefined);
  const fault = [kind, ...settings.map((pair) => pair.join("="))].join(" ");
  const remove = cell("tight", button(t("remove"), () => call("DELETE", `faults/${id}`), { id: `remove-rule-${id}` }));
  return h("tr", {}, cell("mono", fault, warning && h("p", { className: "warn" }, warning)), ...filters, cell("number", `${hits} / ${times ?? "∞"}`), remove);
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
  const [part_number, skip, times] = [values.part, values.skip, values.times].map((text) => Number(text) || null);
  return call("POST", "faults", {}, { ...filtersOf(values), part_number, skip, times, fault });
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
    field(t("partNumber"), h("input", { name: "part", type: "number", min: "1", max: "10000" })),
    field(t("skip"), h("input", { name: "skip", type: "number", min: "0", placeholder: "0" })),
    field(t("times"), h("input", { name: "times", type: "number", min: "1", placeholder: "∞" })),
  ];
  return form({ className: "card stack" }, add, h("h2", {}, t("newRule")), note(t("newRuleHelp")), h("div", { className: "fields" }, ...fields, submit(t("add"))));
}
