// Starts Chromium, and provides helpers that open the console and check what it shows.
import assert from "node:assert/strict";
import { after, before } from "node:test";
import { isDeepStrictEqual } from "node:util";
import { chromium } from "playwright-core";
import { Bucket } from "../../node/support/cos.js";
import { SECRET_KEY, eventually, startServer } from "../../node/support/server.js";
import { findChromium } from "./chromium.js";

export const BUCKET = "demo-1250000000";

// Chromium resolves every name under .test to 127.0.0.1, where the server listens.
const ARGS = ["--disable-gpu", "--disable-quic", "--no-proxy-server", "--host-resolver-rules=MAP *.test 127.0.0.1"];

let browser;
before(async () => (browser = await chromium.launch({ executablePath: findChromium(), args: ARGS })));
after(() => browser?.close());

/** Starts a server that holds BUCKET. Returns the server, a client for the bucket and a blank page in a new profile. */
export async function start(t, { flags = ["--bucket", BUCKET], locale = "en-US" } = {}) {
  const context = await browser.newContext({ locale, timezoneId: "Asia/Shanghai", ignoreHTTPSErrors: true, viewport: { width: 1360, height: 800 } });
  t.after(() => context.close());
  const server = await startServer(t, ...flags);
  return { server, bucket: new Bucket(server, BUCKET), context, page: await context.newPage() };
}

export async function signIn(page, key = SECRET_KEY) {
  await page.locator("input[type=password]").fill(key);
  await page.keyboard.press("Enter");
}

/** Opens the console and signs in. `params` go into the URL's fragment, and select the view, folder or object. */
export async function openConsole(page, server, params = {}) {
  await page.goto(`${server.url}/_localcos/#${new URLSearchParams(params)}`);
  await signIn(page);
  await page.locator("header nav a").first().waitFor();
}

export const button = (scope, name) => scope.getByRole("button", { name, exact: true });
export const link = (scope, name) => scope.getByRole("link", { name, exact: true });
export const panel = (page) => page.getByRole("complementary");
export const waitForText = (scope, text) => scope.getByText(text).filter({ visible: true }).first().waitFor();

/** Waits until `read` returns `expected`. After a timeout, fails with the difference between the two values. */
export async function waitForValue(read, expected) {
  await eventually(async () => isDeepStrictEqual(await read(), expected), "a value").catch(async () =>
    assert.deepEqual(await read(), expected),
  );
}

/** Waits until the folder view lists exactly `names`. */
export const waitForListing = (page, names) => waitForValue(() => page.locator("tbody td.name a").allTextContents(), names);

/** Returns the terms and values of the definition lists (`<dl>`) in `scope`, as an object. */
export const definitionsOf = (scope) =>
  scope.locator("dt").evaluateAll((names) => Object.fromEntries(names.map((dt) => [dt.textContent, dt.nextSibling.textContent])));

export const widthOf = (image) => image.evaluate((element) => element.decode().then(() => element.naturalWidth));

/** Presses a button that copies something, and returns the text that another tab then pastes. */
export async function copied(page, name) {
  await button(page, name).click();
  await waitForText(page.getByRole("status"), "Copied");
  const other = await page.context().newPage();
  await other.setContent("<textarea></textarea>");
  await other.locator("textarea").press("ControlOrMeta+v");
  const text = await other.locator("textarea").inputValue();
  await other.close();
  return text;
}

/** Confirms the open dialog with the button `name`, and returns the names that the dialog listed. */
export async function confirmWith(page, name) {
  const dialog = page.getByRole("dialog");
  await dialog.waitFor();
  const names = await definitionsOf(dialog);
  await button(dialog, name).click();
  return names;
}

/** Stores an object through the console's route, which works for a bucket of any vendor. */
export const store = (server, bucket, key) => server.control("PUT", `console/object?${new URLSearchParams({ bucket, key })}`, key);

export const numbered = (count) => Array.from({ length: count }, (_, index) => String(index).padStart(3, "0"));

/** Stores an object at each key, several at a time. */
export async function storeAll(server, keys) {
  for (let start = 0; start < keys.length; start += 25) await Promise.all(keys.slice(start, start + 25).map((key) => store(server, BUCKET, key)));
}
