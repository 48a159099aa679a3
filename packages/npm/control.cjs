// Wraps the control API in methods. index.d.cts documents them.
"use strict";

const { once } = require("node:events");
const http = require("node:http");
const { json } = require("node:stream/consumers");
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
  /** @param {string} method @param {string} route @param {object} [body] @returns {Promise<any>} */
  async function call(method, route, body) {
    const headers = { Authorization: Buffer.from(`Bearer ${secretKey}`).toString("latin1") };
    const request = http.request(`${url}/_localcos/${route}`, { method, headers, agent: new http.Agent() });
    const [response] = await once(request.end(body && Buffer.from(JSON.stringify(body))), "response");
    const result = /** @type {any} */ (await json(response));
    if (response.statusCode >= 300) throw new Error(`localcos: ${result.error}`);
    return result;
  }

  return {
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
