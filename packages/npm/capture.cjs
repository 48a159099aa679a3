// Turns this process's requests for storage to a server, with the hook that `localcos run` would preload.
"use strict";

const { syncBuiltinESMExports } = require("node:module");
const path = require("node:path");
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
  const { trustAuthority, undo } = require(path.join(hooks, "preload.cjs"));
  // A client that was made earlier may hold a list of CAs that cannot include this server's.
  trustAuthority(true);
  syncBuiltinESMExports();

  return () => {
    undo();
    syncBuiltinESMExports();
    setVariables(former);
  };
};
