// Usage: node upload-in-guide.js FILE MESSAGE
// Acts as the reader of docs/guides/browser-uploads.md. It reloads the page in the Chromium that `localcos browser` has
// opened, uploads FILE, and checks that the page then shows MESSAGE.
import assert from "node:assert/strict";
import { chromium } from "playwright-core";
import { eventually } from "../../node/support/server.js";

// test_browser_uploads_guide.py starts Chromium with this debugging port.
const DEBUGGING_URL = "http://127.0.0.1:9222";
const [file, message] = process.argv.slice(2);

let browser, page;
await eventually(async () => (browser = await chromium.connectOverCDP(DEBUGGING_URL).catch(() => null)), "Chromium to start");
await eventually(() => (page = browser.contexts()[0].pages().find((tab) => tab.url() === "http://localhost:3000/")), "the page to open");
await page.waitForLoadState();
await page.reload();
await page.locator("input").setInputFiles(file);
await page.getByRole("button", { name: "Upload", exact: true }).click();
assert.equal(await page.locator("output:not(:empty)").textContent(), message);
// Playwright did not start this browser, so `close` only disconnects from it and leaves it running.
await browser.close();
