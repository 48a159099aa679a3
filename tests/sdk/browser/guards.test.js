// Checks that no page except the console can call the control API, under each kind of host name that the server has.
// The console identifies itself with a token: a header with a random name, which the server puts in the console's page.
// See src/control/browsers.rs.
import assert from "node:assert/strict";
import { test } from "node:test";
import { SECRET_KEY, startOrigin } from "../node/support/server.js";
import { BUCKET, button, signIn, start, waitForListing, waitForText } from "./support/browser.js";

const ALIAS = "storage.test";
// Browsers send the Sec-Fetch-* headers only to loopback and HTTPS addresses, which are the first two entries.
const HOSTS = [
  { name: "127.0.0.1", hasSecFetch: true },
  { name: ALIAS, scheme: "https", hasSecFetch: true },
  { name: ALIAS, hasSecFetch: false },
  { name: "undeclared.test", hasSecFetch: false },
];

/** Starts a server and stores an HTML page in it. `base` is the server's URL under the given host name. */
async function startAt(t, { name, scheme = "http" }, ...flags) {
  const started = await start(t, { flags: ["--bucket", `${BUCKET}:public-read-write`, "--host-alias", ALIAS, ...flags] });
  const url = `${started.server.url}/${BUCKET}/page.html`;
  await fetch(url, { method: "PUT", headers: { "Content-Type": "text/html" }, body: "<!doctype html><body>" });
  const isPageStillStored = async () => (await fetch(url)).ok;
  return { ...started, isPageStillStored, base: `${scheme}://${name}:${new URL(started.server.url).port}` };
}

/** Runs in a stored page. Tries each way to read the console's page, and returns the console tokens that it finds. */
async function findTokens() {
  const url = "/_localcos/";
  const text = async (target, options) => (await fetch(target, options)).text();
  const embedded = (tag, properties) =>
    new Promise((resolve) => {
      const element = Object.assign(document.createElement(tag), properties);
      element.onload = element.onerror = () => resolve(element);
      document.body.append(element);
    });
  const navigationHeaders = { Accept: "text/html", "Upgrade-Insecure-Requests": "1", "Sec-Fetch-Dest": "document" };
  const attempts = [
    () => text(url, { mode: "same-origin", cache: "only-if-cached" }),
    () => text(url, { cache: "force-cache" }),
    () => text("/_localcos"),
    () => text(url, { mode: "no-cors", referrerPolicy: "no-referrer" }),
    () => text(url, { headers: navigationHeaders }),
    () => caches.open("pages").then(async (cache) => (await cache.add(url), (await cache.match(url)).text())),
    () => {
      const request = new XMLHttpRequest();
      request.open("GET", url, false);
      request.send();
      return request.responseText;
    },
    () => {
      const source = `fetch("${location.origin}${url}").then((response) => response.text()).catch(String).then(postMessage)`;
      const worker = new Worker(URL.createObjectURL(new Blob([source])));
      return new Promise((resolve) => (worker.onmessage = ({ data }) => resolve(data)));
    },
    async () => (await embedded("iframe", { src: url })).contentDocument.head.outerHTML,
    async () => (await embedded("object", { data: url, type: "text/html" })).contentDocument.head.outerHTML,
    async () => (await embedded("script", { src: url }), window.errors.join()),
    () => window.opened.document.head.outerHTML,
  ];
  window.errors = [];
  addEventListener("error", (event) => window.errors.push(event.message));
  const found = [];
  for (const attempt of attempts) found.push(await Promise.resolve().then(attempt).catch(String));
  return [...new Set(found.join().match(/x-console-[0-9a-f]+/g))];
}

/**
 * Runs in any page. Calls `reset` in every way, from the page itself and from a sandboxed frame.
 * Returns the distinct statuses of the `fetch` calls, with 0 for a call that failed.
 */
async function tryReset([url, key, tokens]) {
  const calls = async (url, key, tokens) => {
    const outcomes = [];
    for (const token of ["x-none", ...tokens]) {
      const headers = { Authorization: `Bearer ${key}`, ...(token !== "x-none" && { [token]: "1" }) };
      for (const mode of ["cors", "same-origin", "no-cors"]) {
        for (const referrerPolicy of ["origin", "no-referrer"]) {
          const response = fetch(url, { method: "POST", headers, mode, referrerPolicy });
          outcomes.push(await response.then(({ status }) => status, () => 0));
        }
      }
    }
    return outcomes;
  };
  const frame = (properties) => document.body.appendChild(Object.assign(document.createElement("iframe"), properties));
  const sandboxed = new Promise((resolve) => addEventListener("message", ({ data }) => resolve(data)));
  const script = `(${calls})(...${JSON.stringify([url, key, tokens])}).then((all) => parent.postMessage(all, "*"))`;
  frame({ sandbox: "allow-scripts", srcdoc: `<script>${script}</script>` });
  // A browser submits a form without a CORS preflight request.
  const target = frame({ name: "answer" });
  const posted = new Promise((resolve) => (target.onload = resolve));
  document.body.appendChild(Object.assign(document.createElement("form"), { action: url, method: "POST", target: "answer" })).submit();
  await posted;
  return [...new Set([...(await calls(url, key, tokens)), ...(await sandboxed)])].sort();
}

async function resetInConsole(page, base, key) {
  await page.goto(`${base}/_localcos/`);
  await signIn(page, key);
  await waitForListing(page, ["page.html"]);
  await button(page, "Reset").click();
  await button(page.getByRole("dialog"), "Reset").click();
}

for (const host of HOSTS) {
  const origin = `${host.scheme ?? "http"}://${host.name}`;

  test(`a stored page at ${origin} cannot reset the server, even with the default key and any token that it finds`, async (t) => {
    const { page, base, isPageStillStored } = await startAt(t, host);
    await page.goto(`${base}/${BUCKET}/page.html`);
    const [popup] = await Promise.all([page.waitForEvent("popup"), page.evaluate(() => void (window.opened = open("/_localcos/")))]);
    await button(popup, "Sign in").waitFor();
    const tokens = await page.evaluate(findTokens);
    // Where the browser sends no Sec-Fetch-* headers, the page can find the read-only token.
    assert.equal(tokens.length, host.hasSecFetch ? 0 : 1);
    assert.deepEqual(await page.evaluate(tryReset, [`${base}/_localcos/reset`, SECRET_KEY, tokens]), [0, 403]);
    assert.ok(await isPageStillStored());
  });

  test(`a page on another site can neither find a token nor reset the server at ${origin}`, async (t) => {
    const { page, base, server, isPageStillStored } = await startAt(t, host);
    const site = await startOrigin(t, { page: { headers: { "content-type": "text/html" }, body: "<body>" } });
    await page.goto(`http://${site.address.replace("127.0.0.1", "localhost")}/page`);
    assert.equal(await page.evaluate((url) => fetch(url).then(() => "read", (error) => error.name), `${base}/_localcos/`), "TypeError");
    assert.deepEqual(await page.evaluate(tryReset, [`${base}/_localcos/reset`, SECRET_KEY, []]), [0]);
    await server.expectLog("POST /_localcos/reset: 401");
    assert.ok(await isPageStillStored());
  });

  test(`with the default key, the console at ${origin} ${host.hasSecFetch ? "works" : "is read-only, and says how to allow changes"}`, async (t) => {
    const { page, base, isPageStillStored } = await startAt(t, host);
    await resetInConsole(page, base, SECRET_KEY);
    await waitForText(page, host.hasSecFetch ? "reset to its initial state" : "start the server with --secret-key");
    assert.equal(await isPageStillStored(), !host.hasSecFetch);
  });

  test(`with a custom secret key, the console at ${origin} works`, async (t) => {
    const { page, base, isPageStillStored } = await startAt(t, host, "--secret-key", "unguessed");
    await resetInConsole(page, base, "unguessed");
    await waitForText(page, "reset to its initial state");
    assert.equal(await isPageStillStored(), false);
  });
}

test("a stored service worker finds no token, even when it handles a navigation", async (t) => {
  const { page, base, bucket } = await startAt(t, HOSTS[0]);
  const worker = `onfetch = (event) => event.respondWith(fetch("/_localcos/", { headers: event.request.headers })
    .then(async (response) => new Response(await response.text(), { headers: { "Content-Type": "text/plain" } })))`;
  await bucket.put("worker.js", worker, { ContentType: "text/javascript" });
  await page.goto(`${base}/${BUCKET}/page.html`);
  // If the browser accepted the escaped slash, the script would be at the root, and its scope would be the whole host.
  const tryRegister = (url) => navigator.serviceWorker.register(url).then(() => "registered", (error) => error.name);
  assert.equal(await page.evaluate(tryRegister, `/${BUCKET}%2Fworker.js`), "TypeError");
  await page.evaluate(() => navigator.serviceWorker.register("worker.js").then(() => navigator.serviceWorker.ready).then(() => {}));
  await page.reload();
  assert.match(await page.locator("body").textContent(), /<meta name="pass" content="">/);
});
