// Turns this process's requests for storage to a server, with the hook that `localcos run` would preload.
"use strict";

const fs = require("node:fs");
const { syncBuiltinESMExports } = require("node:module");
const path = require("node:path");
const tls = require("node:tls");
const vm = require("node:vm");

/** @param {Record<string, string | null | undefined>} variables */
function setVariables(variables) {
// Jest gives tests a copy of `process`, and child processes inherit from the real one.
  for (const { env } of [process, vm.runInThisContext("process")]) {
    for (const [name, value] of Object.entries(variables)) {
      if (typeof value === "string") env[name] = value;
      else delete env[name];
    }
  }
}

/**
 * @param {string} hooks The server's folder of hooks.
 * @param {Record<string, string | null>} variables
 * @returns {() => void} Undoes it.
 */
exports.capture = (hooks, variables) => {
  const former = Object.fromEntries(Object.keys(variables).map((name) => [name, process.env[name]]));
  setVariables(variables);
  const { captured, replace, undo } = require(path.join(hooks, "preload.cjs"));

  // Node reads NODE_EXTRA_CA_CERTS only when it starts.
  const secureContext = tls.createSecureContext({ ca: fs.readFileSync(path.join(hooks, "ca.pem")) });
  /** @type {(...args: any[]) => tls.TLSSocket} */
  const connect = tls.connect;
  replace(tls, "connect", (/** @type {any[]} */ ...args) => {
    const at = args.findIndex((arg) => typeof arg === "object" && arg !== null);
    const host = args[at]?.servername || args[at]?.host || (typeof args[1] === "string" ? args[1] : "");
    if (!captured.test(host)) return connect(...args);
    return connect(...(at < 0 ? args.toSpliced(2, 0, { secureContext }) : args.with(at, { ...args[at], secureContext })));
  });
  syncBuiltinESMExports();

  return () => {
    undo();
    syncBuiltinESMExports();
    setVariables(former);
  };
};
