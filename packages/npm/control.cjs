// Wraps the control API in methods. index.d.cts documents them.
"use strict";

const { once } = require("node:events");
const http = require("node:http");
const { buffer } = require("node:stream/consumers");
// These functions are saved when the module loads, so that a test's fake timers cannot replace them.
const { setTimeout: sleep } = require("node:timers/promises");
const { uptime } = process;

/** @import { Localcos } from "./index.cjs" */

/** @param {object} filters */
const query = (filters) =>
  new URLSearchParams(Object.entries(filters).flatMap(([name, value]) => (value === undefined ? [] : [[name, `${value}`]])));

/**
 * @param {string} url
 * @param {string} secretKey
 * @returns {Omit<Localcos, "url" | "secretId" | "secretKey" | "env" | "browserArgs" | "stop" | typeof Symbol.asyncDispose>}
 */
exports.createControl = (url, secretKey) => {
  /** @param {string} method @param {string} route @param {string | Uint8Array} [content] @returns {Promise<Buffer<ArrayBuffer>>} */
  async function exchange(method, route, content) {
    const headers = { Authorization: Buffer.from(`Bearer ${secretKey}`).toString("latin1") };
    // Text is converted first, because Node would otherwise encode the headers with the body's encoding.
    const bytes = typeof content === "string" ? Buffer.from(content) : content;
    const request = http.request(`${url}/_localcos/${route}`, { method, headers, agent: new http.Agent() });
    const [response] = await once(request.end(bytes), "response");
    const result = /** @type {Buffer<ArrayBuffer>} */ (await buffer(response));
    if (response.statusCode >= 300) throw new Error(`localcos: ${JSON.parse(result.toString()).error}`);
    return result;
  }

  /** @param {string} method @param {string} route @param {object} [body] @returns {Promise<any>} */
  const call = async (method, route, body) => JSON.parse((await exchange(method, route, JSON.stringify(body))).toString());

  return {
    async put(bucket, key, content, { contentType, metadata = {} } = {}) {
      if (typeof content !== "string" && !ArrayBuffer.isView(content)) {
        throw new TypeError("localcos: an object's content must be a string, a Buffer or a Uint8Array");
      }
      const named = Object.fromEntries(Object.entries(metadata).map(([name, value]) => [`meta.${name}`, value]));
      await exchange("PUT", `objects/content?${query({ address: bucket, key, type: contentType, ...named })}`, content);
    },
    get: (bucket, key) => exchange("GET", `objects/content?${query({ address: bucket, key })}`),
    head: (bucket, key) => call("GET", `objects/info?${query({ address: bucket, key })}`),
    async keys(bucket, prefix = "") {
      const keys = [];
      for (let marker = ""; marker !== null; ) {
        const page = await call("GET", `objects/list?${query({ address: bucket, prefix, marker, recursive: 1, limit: 1000 })}`);
        for (const { key } of page.objects) keys.push(key);
        marker = page.next;
      }
      return keys;
    },
    delete: (bucket, key) => call("DELETE", `objects/content?${query({ address: bucket, key })}`),
    requests: (filters = {}) => call("GET", `requests?${query(filters)}`),
    policy: (grammar, filters = {}) => call("GET", `policy?${query({ grammar, ...filters })}`),
    async reset() {
      await call("POST", "reset");
    },
    async advance(by, options) {
      await call("POST", "clock", { advance: typeof by === "number" ? `${Math.round(by)}ms` : by, ...options });
    },
    async setTime(to, options) {
      await call("POST", "clock", { set: to, ...options });
    },
    async fault(kind, { code, ms, after, status, bytes_per_second, ...where } = {}) {
      return (await call("POST", "faults", { fault: { kind, code, ms, after, status, bytes_per_second }, ...where })).id;
    },
    async removeFault(id) {
      await call("DELETE", `faults/${Number(id)}`);
    },
    async clearFaults() {
      await call("DELETE", "faults");
    },
    async events({ timeout = 10_000, ...filters } = {}) {
      const deadline = uptime() + timeout / 1000;
      while (uptime() < deadline && (await call("GET", "events?state=pending&limit=1")).length > 0) await sleep(10);
      return call("GET", `events?${query(filters)}`);
    },
    report: async () => (await call("GET", "report")).join("\n"),
  };
};
