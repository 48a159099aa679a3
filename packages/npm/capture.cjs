// Turns this process's requests for storage to a server, with the hook that `localcos run` would preload.
"use strict";

const { syncBuiltinESMExports } = require("node:module");
const path = require("node:path");
const vm = require("node:vm");
const threads = require("node:worker_threads");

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
 * Makes new worker threads load the hook. A worker has its own modules, and by default it ignores a change of NODE_OPTIONS.
 * @param {string} preload
 * @returns {() => void} Undoes it.
 */
function captureWorkers(preload) {
  const { Worker } = threads;
  // A module may keep the patched class after the undoing.
  let isActive = true;
  threads.Worker = new Proxy(Worker, {
    construct(target, [file, options], subclass) {
      if (!isActive) return Reflect.construct(target, [file, options], subclass);
      /** @param {string[]} flags */
      const create = (flags) =>
        Reflect.construct(target, [file, { ...options, execArgv: [`--require=${preload}`, ...flags] }], subclass);
      if (options?.execArgv) return create(options.execArgv);
      try {
        return create(process.execArgv);
      } catch (/** @type {any} */ error) {
        if (error.code !== "ERR_WORKER_INVALID_EXEC_ARGV") throw error;
        // The error lists the flags that apply to the whole process, and so to the worker in any case.
        const refused = error.message.replace(/^.*?: /, "").split(", ");
        return create(withoutFlags(process.execArgv, refused));
      }
    },
  });
  return () => {
    isActive = false;
    threads.Worker = Worker;
  };
}

/**
 * Removes each of the `unwanted` flags, and its value if that is a separate argument.
 * @param {string[]} flags
 * @param {string[]} unwanted
 */
function withoutFlags(flags, unwanted) {
  return flags.filter((flag, at) => !unwanted.includes(flag.startsWith("-") ? flag : flags[at - 1]));
}

/**
 * @param {string} hooks The server's folder of hooks.
 * @param {Record<string, string | null>} variables
 * @returns {() => void} Undoes it.
 */
exports.capture = (hooks, variables) => {
  const former = Object.fromEntries(Object.keys(variables).map((name) => [name, process.env[name]]));
  setVariables(variables);
  const preload = path.join(hooks, "preload.cjs");
  const { trustAuthority, undo } = require(preload);
  // A client that was made earlier may hold a list of CAs that cannot include this server's.
  trustAuthority(true);
  const releaseWorkers = captureWorkers(preload);
  syncBuiltinESMExports();

  return () => {
    undo();
    releaseWorkers();
    syncBuiltinESMExports();
    setVariables(former);
  };
};
