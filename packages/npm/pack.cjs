// Usage: node pack.cjs FOLDER PLATFORM=BINARY...
//
// Writes the package, and one for each binary, into FOLDER. A PLATFORM is in Node's words, such as linux-x64.
"use strict";

const { execSync } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");

// It goes along if it lies beside the binary.
const NOTICES = "THIRD-PARTY-NOTICES.txt";
const root = path.join(module.path, "..", "..");
const manifest = JSON.parse(fs.readFileSync(path.join(module.path, "package.json"), "utf8"));
const version = /^version = "(.+)"/m.exec(fs.readFileSync(path.join(root, "Cargo.toml"), "utf8"))?.[1];
const [folder, ...pairs] = process.argv.slice(2);

/** @param {object} fields @param {Record<string, string>} files Each name, and where it is copied from. */
function pack(fields, files) {
  const stage = fs.mkdtempSync(path.join(os.tmpdir(), "localcos-npm-"));
  try {
    fs.writeFileSync(path.join(stage, "package.json"), JSON.stringify({ ...fields, version }, null, 2));
    for (const [name, source] of Object.entries({ ...files, LICENSE: path.join(root, "LICENSE") })) {
      fs.copyFileSync(source, path.join(stage, name));
    }
    // Through a shell, since on Windows it is npm.cmd.
    const env = { ...process.env, npm_config_pack_destination: path.resolve(folder) };
    execSync("npm pack --silent", { cwd: stage, env, stdio: "inherit" });
  } finally {
    fs.rmSync(stage, { recursive: true });
  }
}

if (pairs.length === 0) throw new Error("usage: node pack.cjs FOLDER PLATFORM=BINARY...");
fs.mkdirSync(folder, { recursive: true });
/** @type {Record<string, string | undefined>} */
const optionalDependencies = {};
for (const pair of pairs) {
  const [platform, binary] = pair.split(/=(.*)/);
  const [system, cpu] = platform.split("-");
  const name = `@localcos/${platform}`;
  const description = `The localcos binary for ${platform}`;
  const fields = { name, description, license: manifest.license, os: [system], cpu: [cpu], preferUnplugged: true };
  const files = { [system === "win32" ? "localcos.exe" : "localcos"]: binary };
  const notices = path.join(path.dirname(binary), NOTICES);
  pack(fields, fs.existsSync(notices) ? { ...files, [NOTICES]: notices } : files);
  optionalDependencies[name] = version;
}
const sources = manifest.files.map((/** @type {string} */ name) => [name, path.join(module.path, name)]);
pack({ ...manifest, optionalDependencies }, { ...Object.fromEntries(sources), "README.md": path.join(root, "README.md") });
