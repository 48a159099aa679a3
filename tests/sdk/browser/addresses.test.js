// Tests that the console keeps the user's place: across reloads and history, and while the page updates itself.
import assert from "node:assert/strict";
import { test } from "node:test";
import { BUCKET, button, confirmWith, link, numbered, openConsole, panel, signIn, start, store, storeAll, waitForListing, waitForText, waitForValue } from "./support/browser.js";

test("the page of a deleted bucket says so, and never turns to another bucket", async (t) => {
  const { page, server, bucket } = await start(t, { flags: ["--bucket", BUCKET, "--bucket", "other"] });
  await bucket.put("a");
  await store(server, "other-1250000000", "a");
  // The address names no bucket, so the console starts with the first one.
  await openConsole(page, server, { key: "a" });
  await button(panel(page), "Delete").click();
  assert.deepEqual(await confirmWith(page, "Cancel"), { Bucket: BUCKET, Key: "a" });
  await bucket.call("deleteObject", { Key: "a" });
  await bucket.call("deleteBucket");
  await waitForText(page, "This bucket no longer exists");
  assert.equal(await button(page, "Delete").count(), 0);
});

test("after a reload, one sign-in is enough for the whole history", async (t) => {
  const { page, server, bucket } = await start(t);
  await bucket.put("docs/a");
  await openConsole(page, server);
  await link(page, "docs/").click();
  await waitForListing(page, ["a"]);
  await link(page, "Clock").click();
  await waitForText(page, "On real time");
  await page.reload();
  await signIn(page);
  await waitForText(page, "On real time");
  for (const names of [["a"], ["docs/"]]) {
    await page.goBack();
    await waitForListing(page, names);
  }
  assert.doesNotMatch(await page.evaluate(() => JSON.stringify([history.state, window.name, location.href])), /local-secret/);
});

test("a stored page in the same tab cannot read the console's ticket", async (t) => {
  const { page, server, bucket } = await start(t);
  await bucket.put("page.html", "<p>", { ContentType: "text/html", ACL: "public-read" });
  await openConsole(page, server);
  await waitForListing(page, ["page.html"]);
  await page.goto(`${server.url}/${BUCKET}/page.html`);
  const found = () => [history.state, window.name, window.navigation.entries().filter(({ url }) => url.includes("_localcos"))];
  assert.deepEqual(await page.evaluate(found), [null, "", []]);
});

test("the page and the layout survive a reload, and an emptied last page turns back", async (t) => {
  const { page, server } = await start(t);
  const names = numbered(201);
  await storeAll(server, names);
  await openConsole(page, server);
  await button(page, "Grid").click();
  const waitForTiles = (expected) => waitForValue(() => page.locator(".grid .name").allTextContents(), expected);
  for (const first of [0, 100]) {
    await waitForTiles(names.slice(first, first + 100));
    await button(page, "Next").click();
  }
  await waitForTiles(["200"]);
  await page.reload();
  await signIn(page);
  await button(page, "Previous").click();
  await waitForTiles(names.slice(100, 200));

  await button(page, "Next").click();
  await link(page, "200").click();
  await button(panel(page), "Delete").click();
  await confirmWith(page, "Delete");
  await waitForTiles(names.slice(100, 200));
});

test("a new object appears by itself, and the focus, typed text and scroll position stay", async (t) => {
  const { page, server, bucket } = await start(t);
  await storeAll(server, numbered(60));
  await openConsole(page, server);
  await waitForListing(page, numbered(60));
  await page.getByLabel("New bucket").fill("half");
  await page.getByRole("searchbox").fill("typed");
  await page.evaluate(() => scrollTo(0, 500));
  await bucket.put("new");
  await waitForListing(page, [...numbered(60), "new"]);
  const state = () => page.evaluate(() => [document.activeElement.value, document.querySelector("input").value, scrollY > 400]);
  assert.deepEqual(await state(), ["typed", "half", true]);
  for (const [name, next] of [["Dark", "Light"], ["中文", "English"]]) {
    await button(page, name).dispatchEvent("click");
    await button(page, next).waitFor();
    assert.deepEqual(await state(), ["typed", "half", true]);
  }
});

test("the filters and the open request survive a change of language and a reload", async (t) => {
  const { page, server, bucket } = await start(t);
  for (const key of ["wanted", "other"]) await bucket.put(key);
  await openConsole(page, server, { view: "requests" });
  await page.getByLabel("Key", { exact: true }).fill("want");
  await waitForValue(() => page.locator("tbody tr").count(), 1);
  await link(page, "PutObject").click();
  await button(page, "中文").click();
  await waitForText(panel(page), "请求头");
  await page.reload();
  await signIn(page);
  await waitForText(panel(page), "/wanted");
  assert.equal(await page.getByLabel("对象键").inputValue(), "want");
});

test("every view fits a window that is 375 px wide, and a panel opens within sight", async (t) => {
  const { page, server, bucket } = await start(t);
  await storeAll(server, numbered(100));
  await bucket.put(`000${"long".repeat(40)}`);
  await server.advance("400d");
  await page.setViewportSize({ width: 375, height: 700 });
  await openConsole(page, server);
  const overflow = () => page.evaluate(() => Math.max(...[...document.querySelectorAll("html, .scroll, aside")].map((box) => box.scrollWidth - box.clientWidth)));
  for (const [name, text] of [["Settings", "CORS rules"], ["Requests", "PutObject"], ["Events", "No events"], ["Faults", "New rule"], ["Clock", "Advance by"], ["Objects", "050"]]) {
    await link(page, name).click();
    await waitForText(page, text);
    assert.equal(await overflow(), 0, name);
  }
  await link(page, "000").click();
  const { x, y, width } = await panel(page).boundingBox();
  assert.deepEqual([x, y, width, await overflow()], [0, 0, 375, 0]);
});

test("going back keeps the language that was chosen later", async (t) => {
  const { page, server } = await start(t);
  await openConsole(page, server);
  await link(page, "Requests").click();
  await button(page, "中文").click();
  await button(page, "English").waitFor();
  await page.goBack();
  await waitForValue(() => page.locator("header [aria-current]").textContent(), "对象");
});

test("emptying the search box ends the search", async (t) => {
  const { page, server } = await start(t);
  await storeAll(server, ["a", "b"]);
  await openConsole(page, server, { search: "a" });
  await waitForListing(page, ["a"]);
  await page.getByRole("searchbox").fill("");
  await waitForListing(page, ["a", "b"]);
});

test("the focus stays in a panel that covers a narrow window", async (t) => {
  const { page, server, bucket } = await start(t);
  await bucket.put("a");
  await page.setViewportSize({ width: 375, height: 700 });
  await openConsole(page, server, { key: "a" });
  await button(panel(page), "Close").focus();
  for (const key of [...Array(8).fill("Tab"), ...Array(8).fill("Shift+Tab")]) {
    await page.keyboard.press(key);
    assert.ok(await panel(page).evaluate((element) => element.contains(document.activeElement)), key);
  }
});
