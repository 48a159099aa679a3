// Chromium, and a page that shows the console.
import assert from "node:assert/strict";
import { after, before } from "node:test";
import { isDeepStrictEqual } from "node:util";
import { chromium } from "playwright-core";
import { Bucket } from "../../node/support/cos.js";
import { SECRET_KEY, eventually, startServer } from "../../node/support/server.js";
import { findChromium } from "./chromium.js";

export const BUCKET = "demo-1250000000";

// Names under .test lead to the server.
const ARGS = ["--disable-gpu", "--disable-quic", "--no-proxy-server", "--host-resolver-rules=MAP *.test 127.0.0.1"];

let browser;
before(async () => (browser = await chromium.launch({ executablePath: findChromium(), args: ARGS })));
after(() => browser?.close());

/** A server that holds BUCKET, a client for it, and a blank page in a new profile. */
export async function start(t, { flags = ["--bucket", BUCKET], locale = "en-US" } = {}) {
  const context = await browser.newContext({ locale, timezoneId: "UTC", ignoreHTTPSErrors: true, viewport: { width: 1360, height: 800 } });
  t.after(() => context.close());
  const server = await startServer(t, ...flags);
  return { server, bucket: new Bucket(server, BUCKET), context, page: await context.newPage() };
}

export async function signIn(page, key = SECRET_KEY) {
  await page.locator("input[type=password]").fill(key);
  await page.keyboard.press("Enter");
}

/** Signs in, and waits for the view at `place`. */
export async function openConsole(page, server, place = {}) {
  await page.goto(`${server.url}/_localcos/#${new URLSearchParams(place)}`);
  await signIn(page);
  await page.locator("header nav a").first().waitFor();
}

export const button = (scope, name) => scope.getByRole("button", { name, exact: true });
export const link = (scope, name) => scope.getByRole("link", { name, exact: true });
export const panel = (page) => page.getByRole("complementary");
export const shows = (scope, text) => scope.getByText(text).filter({ visible: true }).first().waitFor();

/** Waits until `read` gives `expected`; failing that, shows the difference. */
export async function becomes(read, expected) {
  await eventually(async () => isDeepStrictEqual(await read(), expected), "a value").catch(async () =>
    assert.deepEqual(await read(), expected),
  );
}

/** Waits until the folder view lists exactly `names`. */
export const lists = (page, names) => becomes(() => page.locator("tbody td.name a").allTextContents(), names);

/** The names and values in the definition lists of `scope`. */
export const factsOf = (scope) =>
  scope.locator("dt").evaluateAll((names) => Object.fromEntries(names.map((dt) => [dt.textContent, dt.nextSibling.textContent])));

export const widthOf = (image) => image.evaluate((element) => element.decode().then(() => element.naturalWidth));
