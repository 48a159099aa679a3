"use strict";

const { spawn } = require("node:child_process");
const { once } = require("node:events");
const readline = require("node:readline");
const { isMainThread } = require("node:worker_threads");
const { findBinary } = require("./binary.cjs");
const { capture } = require("./capture.cjs");
const { controlOf } = require("./control.cjs");

const LOG_TAIL = 4096;
let isCapturing = false;

/**
 * @typedef {object} Ready The line that the server prints when it is ready.
 * @property {string} url
 * @property {string} secret_id
 * @property {string} secret_key
 * @property {string} hooks
 * @property {string[]} browser_args
 * @property {Record<string, string | null>} variables
 * @property {boolean} is_under_run
 */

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
  const lines = readline.createInterface(child.stdout);
  /** @type {Ready} */
  const ready = await new Promise((resolve, reject) => {
    child.on("error", reject);
    closed.then(() => reject(new Error(`localcos did not start:\n${log}`)));
    lines.once("line", (line) => line.startsWith("{") && resolve(JSON.parse(line)));
  });
  /** @type {any[]} */
  const handles = [child, ...child.stdio];
  handles.forEach((handle) => handle.unref());
  const stop = async () => {
    handles.forEach((handle) => handle.ref());
    child.stdin.end("\n");
    await closed;
  };
  const takeOverRedirect = async () => {
    handles.forEach((handle) => handle.ref());
    child.stdin.write("capture\n");
    await Promise.race([once(lines, "line"), closed]);
    handles.forEach((handle) => handle.unref());
  };
  return { ...ready, stop, takeOverRedirect };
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
  // The redirect belongs to the whole process, so the server of one worker thread must not take it from the others.
  if (captures && server.is_under_run && isMainThread) await server.takeOverRedirect();
  const stop = () => {
    if (release) isCapturing = false;
    release?.();
    release = undefined;
    return server.stop();
  };
  const variables = Object.entries({ ...process.env, ...server.variables });
  const env = Object.fromEntries(variables.flatMap(([name, value]) => (typeof value === "string" ? [[name, value]] : [])));
  const { url, secret_id: secretId, secret_key: secretKey, browser_args: browserArgs } = server;
  const localcos = { url, secretId, secretKey, env, browserArgs, ...controlOf(url, secretKey), stop, [Symbol.asyncDispose]: stop };
  // Printing the object must not show the key, every variable, or the long flags.
  const hidden = { enumerable: false };
  return Object.defineProperties(localcos, { env: hidden, secretKey: hidden, browserArgs: hidden });
}

module.exports = { start };
