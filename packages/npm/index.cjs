"use strict";

const { spawn } = require("node:child_process");
const readline = require("node:readline");
const { findBinary } = require("./binary.cjs");
const { capture } = require("./capture.cjs");
const { controlOf } = require("./control.cjs");

const LOG_TAIL = 4096;
let isCapturing = false;

/**
 * The server ends with this process at the latest, since its standard input then closes.
 * @param {string[]} flags
 */
async function spawnServer(flags) {
  // In a session of its own, so that tests can still use it while they tidy up after Ctrl-C.
  const child = spawn(findBinary(), ["fixture", ...flags], { detached: true, windowsHide: true });
  let log = "";
  child.stderr.setEncoding("utf8").on("data", (text) => (log = (log + text).slice(-LOG_TAIL)));
  child.stdin.on("error", () => {});
  const closed = new Promise((resolve) => child.on("close", resolve));
  /** @type {{ hooks: string, variables: Record<string, string | null> }} */
  const ready = await new Promise((resolve, reject) => {
    child.on("error", reject);
    closed.then(() => reject(new Error(`localcos did not start:\n${log}`)));
    readline.createInterface(child.stdout).once("line", (line) => line.startsWith("{") && resolve(JSON.parse(line)));
  });
  /** @type {any[]} */
  const handles = [child, ...child.stdio];
  handles.forEach((handle) => handle.unref());
  const stop = async () => {
    handles.forEach((handle) => handle.ref());
    child.stdin.end("\n");
    await closed;
  };
  return { ...ready, stop };
}

/** @type {typeof import("./index.cjs").start} */
async function start({ buckets = [], seed, config, args = [], capture: captures = true, ...unknown } = {}) {
  for (const name of Object.keys(unknown)) throw new TypeError(`localcos: start() has no option ${name}`);
  const paths = Object.entries({ seed, config }).flatMap(([name, path]) => (path ? [`--${name}=${path}`] : []));
  const server = await spawnServer([...buckets.map((name) => `--bucket=${name}`), ...paths, ...args]);
  if (captures && isCapturing) {
    await server.stop();
    throw new Error("localcos: another server has this process's requests; stop it first, or pass capture: false");
  }
  let release = captures ? capture(server.hooks, server.variables) : undefined;
  isCapturing ||= captures;
  const stop = () => {
    if (release) isCapturing = false;
    release?.();
    release = undefined;
    return server.stop();
  };
  const variables = Object.entries({ ...process.env, ...server.variables });
  const env = Object.fromEntries(variables.flatMap(([name, value]) => (typeof value === "string" ? [[name, value]] : [])));
  const { LOCALCOS_URL: url, LOCALCOS_SECRET_ID: secretId, LOCALCOS_SECRET_KEY: secretKey } = env;
  const localcos = { url, secretId, secretKey, env, ...controlOf(url, secretKey), stop, [Symbol.asyncDispose]: stop };
  // Or printing it would show every variable.
  return Object.defineProperties(localcos, { env: { enumerable: false }, secretKey: { enumerable: false } });
}

module.exports = { start };
