#!/usr/bin/env node
// `npx localcos`
"use strict";

const { spawn } = require("node:child_process");
const os = require("node:os");
const tty = require("node:tty");
const { findBinary } = require("./binary.cjs");

/** @param {unknown} error */
function fail(error) {
  console.error(error instanceof Error ? error.message : error);
  process.exit(1);
}

function run() {
  const child = spawn(findBinary(), process.argv.slice(2), { stdio: "inherit" });
  child.on("error", fail);
  child.on("exit", (code, signal) => process.exit(signal ? 128 + os.constants.signals[signal] : code));
  // A terminal sends Ctrl-C to the child as well, which skips its clean-up on a second one.
  process.on("SIGINT", () => [0, 1, 2].some((stream) => tty.isatty(stream)) || child.kill("SIGINT"));
  process.on("SIGTERM", () => child.kill("SIGTERM"));
  process.on("SIGHUP", () => child.kill("SIGHUP"));
}

try {
  run();
} catch (error) {
  fail(error);
}
