// A page's ways to the console's pass and to the control API, under each kind of name that the server has.
import assert from "node:assert/strict";
import { test } from "node:test";
import { SECRET_KEY, startOrigin } from "../node/support/server.js";
import { BUCKET, button, lists, shows, signIn, start } from "./support/browser.js";

const ALIAS = "storage.test";
// Browsers send Sec-Fetch-* only to the first two.
const PLACES = [
  { name: "127.0.0.1", isMarked: true },
  { name: ALIAS, scheme: "https", isMarked: true },
  { name: ALIAS, isMarked: false },
  { name: "undeclared.test", isMarked: false },
];

/** A server with a stored page. `base` is its address under the given name. */
async function startAt(t, { name, scheme = "http" }, ...flags) {
  const started = await start(t, { flags: ["--bucket", `${BUCKET}:public-read-write`, "--host-alias", ALIAS, ...flags] });
  const url = `${started.server.url}/${BUCKET}/page.html`;
  await fetch(url, { method: "PUT", headers: { "Content-Type": "text/html" }, body: "<!doctype html><body>" });
  const isIntact = async () => (await fetch(url)).ok;
  return { ...started, isIntact, base: `${scheme}://${name}:${new URL(started.server.url).port}` };
}

/** Runs in a stored page. Gives the passes that it can read. */
async function findPasses() {
  const url = "/_localcos/";
  const text = async (target, options) => (await fetch(target, options)).text();
  const embedded = (tag, properties) =>
    new Promise((resolve) => {
      const element = Object.assign(document.createElement(tag), properties);
      element.onload = element.onerror = () => resolve(element);
      document.body.append(element);
    });
  const likeNavigation = { Accept: "text/html", "Upgrade-Insecure-Requests": "1", "Sec-Fetch-Dest": "document" };
  const ways = [
    () => text(url, { mode: "same-origin", cache: "only-if-cached" }),
    () => text(url, { cache: "force-cache" }),
    () => text("/_localcos"),
    () => text(url, { mode: "no-cors", referrerPolicy: "no-referrer" }),
    () => text(url, { headers: likeNavigation }),
    () => caches.open("pages").then(async (cache) => (await cache.add(url), (await cache.match(url)).text())),
    () => {
      const request = new XMLHttpRequest();
      request.open("GET", url, false);
      request.send();
      return request.responseText;
    },
    () => {
      const source = `fetch("${location.origin}${url}").then((answer) => answer.text()).catch(String).then(postMessage)`;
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
  for (const way of ways) found.push(await Promise.resolve().then(way).catch(String));
  return [...new Set(found.join().match(/x-console-[0-9a-f]+/g))];
}

/** Runs in any page. Calls `reset` in every way, from the page itself and from a sandboxed frame. */
async function tryReset([url, key, passes]) {
  const calls = async (url, key, passes) => {
    const outcomes = [];
    for (const pass of ["x-none", ...passes]) {
      const headers = { Authorization: `Bearer ${key}`, ...(pass !== "x-none" && { [pass]: "1" }) };
      for (const mode of ["cors", "same-origin", "no-cors"]) {
        for (const referrerPolicy of ["origin", "no-referrer"]) {
          const answer = fetch(url, { method: "POST", headers, mode, referrerPolicy });
          outcomes.push(await answer.then(({ status }) => status, () => 0));
        }
      }
    }
    return outcomes;
  };
  const frame = (properties) => document.body.appendChild(Object.assign(document.createElement("iframe"), properties));
  const sandboxed = new Promise((resolve) => addEventListener("message", ({ data }) => resolve(data)));
  const script = `(${calls})(...${JSON.stringify([url, key, passes])}).then((all) => parent.postMessage(all, "*"))`;
  frame({ sandbox: "allow-scripts", srcdoc: `<script>${script}</script>` });
  // A form needs no preflight.
  const target = frame({ name: "answer" });
  const posted = new Promise((resolve) => (target.onload = resolve));
  document.body.appendChild(Object.assign(document.createElement("form"), { action: url, method: "POST", target: "answer" })).submit();
  await posted;
  return [...new Set([...(await calls(url, key, passes)), ...(await sandboxed)])].sort();
}

async function resetInConsole(page, base, key) {
  await page.goto(`${base}/_localcos/`);
  await signIn(page, key);
  await lists(page, ["page.html"]);
  await button(page, "Reset").click();
  await button(page.getByRole("dialog"), "Reset").click();
}

for (const place of PLACES) {
  const where = `${place.scheme ?? "http"}://${place.name}`;

  test(`a stored page at ${where} cannot reset, with the default key and any pass that it finds`, async (t) => {
    const { page, base, isIntact } = await startAt(t, place);
    await page.goto(`${base}/${BUCKET}/page.html`);
    const [popup] = await Promise.all([page.waitForEvent("popup"), page.evaluate(() => void (window.opened = open("/_localcos/")))]);
    await button(popup, "Sign in").waitFor();
    const passes = await page.evaluate(findPasses);
    // Where nothing marks a fetch, it finds the pass that only reads.
    assert.equal(passes.length, place.isMarked ? 0 : 1);
    assert.deepEqual(await page.evaluate(tryReset, [`${base}/_localcos/reset`, SECRET_KEY, passes]), [0, 403]);
    assert.ok(await isIntact());
  });

  test(`a page on another site can neither find a pass nor reset at ${where}`, async (t) => {
    const { page, base, server, isIntact } = await startAt(t, place);
    const site = await startOrigin(t, { page: { headers: { "content-type": "text/html" }, body: "<body>" } });
    await page.goto(`http://${site.address.replace("127.0.0.1", "localhost")}/page`);
    assert.equal(await page.evaluate((url) => fetch(url).then(() => "read", (error) => error.name), `${base}/_localcos/`), "TypeError");
    assert.deepEqual(await page.evaluate(tryReset, [`${base}/_localcos/reset`, SECRET_KEY, []]), [0]);
    await server.expectLog("POST /_localcos/reset: 401");
    assert.ok(await isIntact());
  });

  test(`with the default key, the console at ${where} ${place.isMarked ? "works" : "reads, and says how to do more"}`, async (t) => {
    const { page, base, isIntact } = await startAt(t, place);
    await resetInConsole(page, base, SECRET_KEY);
    await shows(page, place.isMarked ? "as at its first start" : "start the server with --secret-key");
    assert.equal(await isIntact(), !place.isMarked);
  });

  test(`with a key of the user's own, the console at ${where} works`, async (t) => {
    const { page, base, isIntact } = await startAt(t, place, "--secret-key", "unguessed");
    await resetInConsole(page, base, "unguessed");
    await shows(page, "as at its first start");
    assert.equal(await isIntact(), false);
  });
}

test("a stored service worker finds no pass, even when it answers a navigation", async (t) => {
  const { page, base, bucket } = await startAt(t, PLACES[0]);
  const worker = `onfetch = (event) => event.respondWith(fetch("/_localcos/", { headers: event.request.headers })
    .then(async (answer) => new Response(await answer.text(), { headers: { "Content-Type": "text/plain" } })))`;
  await bucket.put("worker.js", worker, { ContentType: "text/javascript" });
  await page.goto(`${base}/${BUCKET}/page.html`);
  // An escaped slash would put the script, and so its scope, at the root.
  const atRoot = (url) => navigator.serviceWorker.register(url).then(() => "registered", (error) => error.name);
  assert.equal(await page.evaluate(atRoot, `/${BUCKET}%2Fworker.js`), "TypeError");
  await page.evaluate(() => navigator.serviceWorker.register("worker.js").then(() => navigator.serviceWorker.ready).then(() => {}));
  await page.reload();
  assert.match(await page.locator("body").textContent(), /<meta name="pass" content="">/);
});
