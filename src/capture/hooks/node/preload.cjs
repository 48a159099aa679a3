// Turns connections to the captured hosts to localcos. http, https, http2 and fetch all connect through net.Socket.
"use strict";

const dns = require("node:dns");
const fs = require("node:fs");
const net = require("node:net");
const path = require("node:path");
const tls = require("node:tls");
const util = require("node:util");

/** @typedef {(...args: any[]) => any} AnyFunction */

const text = fs.readFileSync(path.join(module.path, "settings.txt"), "utf8");
const settings = Object.fromEntries(text.split("\n").map((line) => line.split("=")));
const captured = new RegExp(`^(?:${settings.captured})\\.?$`, "i");
const allowed = new RegExp(`^(?:${settings.allowed})\\.?$`, "i");
const colon = settings.server.lastIndexOf(":");
const server = {
  host: settings.server.slice(0, colon).replace(/[[\]]/g, ""),
  port: Number(settings.server.slice(colon + 1)),
};

/** @type {(() => void)[]} */
const undoings = [];

/** Makes every patch, so that the npm package can undo it. @param {any} owner @param {string} name @param {AnyFunction} patched */
function replace(owner, name, patched) {
  const original = owner[name];
  owner[name] = patched;
  undoings.unshift(() => (owner[name] = original));
}

/**
 * TLS keeps the caller's options, so it still asks for the real name and checks it.
 * @param {net.TcpSocketConnectOpts & { path?: string }} options
 * @returns {net.TcpSocketConnectOpts}
 */
function redirect(options) {
  const host = options.host;
  if (options.path || typeof host !== "string" || host === "") return options;
  if (host === settings.marker || captured.test(host)) return { ...options, ...server };
  if (allowed.test(host)) return options;
  const error = new Error(`localcos run --offline refuses ${host}; list it in --allow-outbound`);
  /** @type {AnyFunction} */
  const lookup = (_host, _options, callback) => process.nextTick(callback, Object.assign(error, { code: "EACCES" }));
  // A name, since an address is not looked up.
  return { ...options, host: "refused.invalid", lookup };
}

/** @type {AnyFunction} */
const connect = net.Socket.prototype.connect;

/** @this {net.Socket} @param {any[]} args */
function connectRedirected(...args) {
  // net.connect passes its arguments on as one array.
  const list = Array.isArray(args[0]) ? args[0] : args;
  if (typeof list[0] === "object" && list[0] !== null) {
    list[0] = redirect(list[0]);
  } else if (typeof list[1] === "string") {
    list.splice(0, 2, redirect({ port: list[0], host: list[1] }));
  }
  return connect.apply(this, args);
}
replace(net.Socket.prototype, "connect", connectRedirected);

/**
 * For clients that look a name up themselves, and connect to the address.
 * @param {{ lookup: AnyFunction }} module
 */
function patchLookup(module) {
  const lookup = module.lookup;
  replace(module, "lookup", (host, ...rest) => lookup(captured.test(host) ? settings.marker : host, ...rest));
}

// The promise of dns.lookup has a shape of its own, which util.promisify would lose with the function.
const lookupAsPromise = { lookup: util.promisify(dns.lookup) };
[dns, dns.promises, lookupAsPromise].forEach(patchLookup);
Object.defineProperty(dns.lookup, util.promisify.custom, { value: lookupAsPromise.lookup });

/**
 * Node 22 and 24 drop a socket on which bytes wait before its first request. In a tunnel, localcos's side of the TLS
 * handshake may be there that soon. This ends that, and says so by ALPN, so that the server need not hold back.
 */
function mendTunnels() {
  /** @type {{ hasPendingRead?: AnyFunction }} */
  const agents = module.require("_http_agent");
  const hasPendingRead = agents.hasPendingRead;
  if (hasPendingRead) {
    replace(agents, "hasPendingRead", (socket) => (!socket.encrypted || socket._secureEstablished) && hasPendingRead(socket));
  } else if (parseInt(process.versions.node) > 20) {
    return;
  }
  /** @type {AnyFunction} */
  const connectSecurely = tls.connect;
  /** @type {AnyFunction} */
  const patched = (...args) => {
    const isTunnelled = (/** @type {any} */ options) => options?.socket && captured.test(options.servername);
    const mended = args.map((options) =>
      isTunnelled(options) ? { ...options, ALPNProtocols: options.ALPNProtocols ?? ["http/1.1"] } : options,
    );
    return connectSecurely(...mended);
  };
  replace(tls, "connect", patched);
}

/**
 * Node reads NODE_EXTRA_CA_CERTS only when it starts, which is before --env-file and before the npm package's start().
 * @param {boolean} replacesOwn Whether to replace a CA that the caller has given, too.
 */
function trustAuthority(replacesOwn) {
  const ca = fs.readFileSync(path.join(module.path, "ca.pem"));
  /** @type {AnyFunction} */
  const connectSecurely = tls.connect;
  replace(tls, "connect", (/** @type {any[]} */ ...args) => {
    const at = args.findIndex((arg) => typeof arg === "object" && arg !== null);
    const options = args[at] ?? {};
    const host = options.servername || options.host || (typeof args[1] === "string" ? args[1] : "");
    const hasOwn = options.ca || options.secureContext;
    if (!captured.test(host) || (hasOwn && !replacesOwn)) return connectSecurely(...args);
    args.splice(at < 0 ? 2 : at, at < 0 ? 0 : 1, { ...options, ca, secureContext: undefined });
    return connectSecurely(...args);
  });
}

mendTunnels();
trustAuthority(false);

Object.assign(exports, { trustAuthority, undo: () => undoings.splice(0).forEach((undo) => undo()) });
