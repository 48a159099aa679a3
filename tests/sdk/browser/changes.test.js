// Tests the console's actions that replace, delete and restore data.
import assert from "node:assert/strict";
import { test } from "node:test";
import { open } from "../node/support/cos.js";
import { BUCKET, button, confirmWith, copied, link, numbered, openConsole, panel, start, store, storeAll, waitForListing, waitForText, waitForValue } from "./support/browser.js";

async function choose(page, names) {
  const [chooser] = await Promise.all([page.waitForEvent("filechooser"), button(page, "Upload").click()]);
  await chooser.setFiles(names.map((name) => ({ name, mimeType: "text/plain", buffer: Buffer.from("new") })));
}

test("an upload asks before it replaces an object", async (t) => {
  const { page, server, bucket } = await start(t);
  await bucket.put("a", "old");
  await openConsole(page, server);
  await choose(page, ["a", "b"]);
  assert.deepEqual(await confirmWith(page, "Cancel"), { Bucket: BUCKET, Key: "a" });
  await waitForText(page, "its object was kept");
  assert.deepEqual([await bucket.text("a"), await bucket.text("b")], ["old", "new"]);
  await choose(page, ["a"]);
  await confirmWith(page, "Replace");
  await waitForValue(() => bucket.text("a"), "new");
});

test("after a reset and a lost connection during an upload, the count is true and the failures stay", async (t) => {
  const { page, server, bucket } = await start(t);
  await openConsole(page, server);
  await page.route(/key=b&keep/, (route) => server.control("POST", "reset").then(() => route.continue()));
  await page.route(/key=c&keep/, (route) => route.abort());
  await choose(page, ["a", "b", "c"]);
  await waitForText(page, "a reset or a delete has removed it");
  assert.deepEqual(await bucket.keys(), ["b"]);
  await link(page, "Clock").click();
  await waitForText(page, "On real time");
  const report = page.getByRole("region", { name: "Upload" });
  assert.match(await report.textContent(), /Files uploaded: 1 of 3/);
  assert.deepEqual(await report.locator("dt").allTextContents(), ["a", "c"]);
});

test("a double click creates one bucket and adds one fault rule", async (t) => {
  const { page, server } = await start(t);
  const posts = [];
  page.on("request", (request) => request.method() === "POST" && posts.push(new URL(request.url()).pathname));
  await openConsole(page, server);
  await page.getByLabel("New bucket").fill("twice");
  await button(page, "Create").dblclick();
  await waitForText(page.locator("h2"), "twice-1250000000");
  await link(page, "Faults").click();
  await button(page, "Add").dblclick();
  await waitForText(page, "0 / ∞");
  assert.deepEqual(posts, ["/_localcos/console/buckets", "/_localcos/faults"]);
});

test("a folder of more than one slice is deleted, and its neighbours stay", async (t) => {
  const { page, server, bucket } = await start(t);
  await storeAll(server, [...numbered(510).map((name) => `logs/deep/${name}`), "logs/", "logs.txt", "logs2/a"]);
  await openConsole(page, server, { folder: "logs/" });
  await button(page, "Delete folder").click();
  assert.deepEqual(await confirmWith(page, "Delete"), { Bucket: BUCKET, Folder: "logs/" });
  await waitForListing(page, ["logs2/", "logs.txt"]);
  assert.deepEqual(await bucket.keys(), ["logs.txt", "logs2/a"]);
});

test("a bucket is deleted with its versions and unfinished uploads", async (t) => {
  const { page, server, bucket } = await start(t);
  await bucket.setVersioning("Enabled");
  await bucket.put("a");
  await bucket.call("deleteObject", { Key: "a" });
  await bucket.call("multipartInit", { Key: "b" });
  await openConsole(page, server, { settings: "1" });
  await button(page, "Delete bucket").click();
  assert.deepEqual(await confirmWith(page, "Delete"), { Bucket: BUCKET });
  await waitForText(page, "No buckets yet");
});

test("a deleted object can be found and restored", async (t) => {
  const { page, server, bucket } = await start(t);
  await bucket.setVersioning("Enabled");
  await bucket.put("docs/a", "text");
  for (let count = 0; count < 2; count++) await bucket.call("deleteObject", { Key: "docs/a" });
  await openConsole(page, server);
  await button(page, "Show deleted").click();
  await link(page, "docs/").click();
  await link(page, "a").click();
  await button(panel(page), "Restore").click();
  await waitForText(panel(page).locator("pre"), "text");
  assert.equal(await bucket.text("docs/a"), "text");
});

for (const [flag, name, field] of [[BUCKET, BUCKET, "q-signature"], ["oss://photos", "photos", "x-oss-signature"]]) {
  test(`in ${flag}, an old version can be restored, and a link is signed when it is copied`, async (t) => {
    const { page, server } = await start(t, { flags: ["--bucket", flag] });
    const key = "文档/a b+c.txt";
    await openConsole(page, server, { settings: "1" });
    await button(page, "Enable").click();
    await confirmWith(page, "Enable");
    await waitForText(page, "Versioning is enabled");
    await store(server, name, key);
    await server.control("PUT", `console/object?${new URLSearchParams({ bucket: name, key })}`, "newer");
    await page.goto(`${server.url}/_localcos/#${new URLSearchParams({ bucket: name, key })}`);
    await panel(page).locator("a.version").last().click();
    await button(page, "Restore this version").click();
    await confirmWith(page, "Restore");
    await waitForValue(() => panel(page).locator("a.version").count(), 3);

    await server.control("POST", "clock", { advance: "2h", signatures: true });
    const url = await copied(page, "Copy presigned URL");
    assert.ok(new URL(url).searchParams.has(field), url);
    assert.equal((await open(url)).text, JSON.stringify(key));
  });
}
