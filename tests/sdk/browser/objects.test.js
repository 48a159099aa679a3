// Checks the console's view of buckets and objects against what the Node SDK stores and reads.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { AWKWARD_KEY, SAMPLE, SAMPLE_CRC64, SAMPLE_ETAG, open, refused } from "../node/support/cos.js";
import { bitmap } from "../node/support/pictures.js";
import { temporaryFolder } from "../node/support/server.js";
import { button, copied, definitionsOf, link, openConsole, panel, start, waitForListing, waitForText, widthOf } from "./support/browser.js";

test("a folder is listed in pages, and can be searched by prefix", async (t) => {
  const { page, server, bucket } = await start(t);
  const names = Array.from({ length: 205 }, (_, index) => `${String(index).padStart(3, "0")}.log`);
  for (const key of [...names.map((name) => `logs/${name}`), "top.txt"]) await bucket.put(key);
  await openConsole(page, server);
  await waitForListing(page, ["logs/", "top.txt"]);
  await link(page, "logs/").click();
  await waitForListing(page, names.slice(0, 100));
  for (const [direction, first] of [["Next", 100], ["Next", 200], ["Previous", 100], ["Previous", 0]]) {
    await button(page, direction).click();
    await waitForListing(page, names.slice(first, first + 100));
    assert.equal(await button(page, "Next").isDisabled(), first === 200);
    assert.equal(await button(page, "Previous").isDisabled(), first === 0);
  }
  await page.getByRole("searchbox").fill("13");
  await page.keyboard.press("Enter");
  await waitForListing(page, names.slice(130, 140));
  await page.getByRole("searchbox").fill(".log");
  await page.keyboard.press("Enter");
  await waitForText(page, "Nothing matches");
  await link(page, bucket.name).click();
  await waitForListing(page, ["logs/", "top.txt"]);
});

test("an object shows its headers, class, encryption, ACL and tags", async (t) => {
  const { page, server, bucket } = await start(t);
  const Headers = { "x-cos-meta-owner": "billing", "x-cos-tagging": "team=web" };
  const settings = { StorageClass: "STANDARD_IA", ServerSideEncryption: "AES256", ACL: "public-read", CacheControl: "max-age=60" };
  await bucket.put("a.txt", SAMPLE, { ...settings, Headers });
  await openConsole(page, server);
  await link(page, "a.txt").click();
  await waitForText(panel(page), SAMPLE);
  const details = await definitionsOf(panel(page));
  const expected = {
    Size: "16 B",
    Class: "STANDARD_IA",
    Encryption: "AES256",
    etag: SAMPLE_ETAG,
    "x-cos-hash-crc64ecma": SAMPLE_CRC64,
    "cache-control": "max-age=60",
    "x-cos-meta-owner": "billing",
    team: "web",
  };
  for (const [name, value] of Object.entries(expected)) assert.equal(details[name], value, name);
  assert.match(details.ACL, /AllUsers: READ/);
});

test("an image is previewed, and binary or archived content is not", async (t) => {
  const { page, server, bucket } = await start(t);
  await bucket.put("a.png", await page.screenshot({ clip: { x: 0, y: 0, width: 37, height: 20 } }), { ContentType: "image/png" });
  await bucket.put("b.bin", Buffer.from([0, 255, 1]));
  await bucket.put("c.txt", "frozen", { StorageClass: "ARCHIVE" });
  await bucket.put("d.png", "not a picture", { ContentType: "image/png" });
  await openConsole(page, server, { key: "a.png" });
  assert.equal(await widthOf(panel(page).getByRole("img")), 37);
  for (const key of ["b.bin", "c.txt", "d.png"]) {
    await link(page, key).click();
    await waitForText(panel(page), key);
    await waitForText(panel(page), "No preview");
  }
});

test("each version can be read, and deleting a delete marker brings the object back", async (t) => {
  const { page, server, bucket } = await start(t);
  await bucket.setVersioning("Enabled");
  const old = await bucket.put("a.txt", "old text");
  await bucket.put("a.txt", "new text");
  await openConsole(page, server, { key: "a.txt" });
  await waitForText(panel(page), "new text");
  const remove = async () => {
    await button(panel(page), "Delete").click();
    await button(page.getByRole("dialog"), "Delete").click();
  };
  await remove();
  await waitForText(panel(page), "This version is a delete marker");
  await refused(bucket.get("a.txt"), 404, "NoSuchKey");
  await remove();
  await waitForListing(page, ["a.txt"]);
  assert.equal(await bucket.text("a.txt"), "new text");

  await link(page, "a.txt").click();
  await panel(page).getByText(old.VersionId).click();
  await waitForText(panel(page), "old text");
  assert.equal((await open(await copied(page, "Copy presigned URL"))).text, "old text");
});

/** Drops files from the disk through the DevTools protocol, because a scripted DataTransfer cannot hold a folder. */
async function drop(page, target, files) {
  const box = await target.boundingBox();
  const session = await page.context().newCDPSession(page);
  for (const type of ["dragEnter", "dragOver", "drop"]) {
    await session.send("Input.dispatchDragEvent", { type, x: box.x + 5, y: box.y + 5, data: { items: [], files, dragOperationsMask: 1 } });
  }
}

test("dropped files go into the open folder, with a progress bar", async (t) => {
  const { page, server, bucket } = await start(t);
  const [folder, content] = [await temporaryFolder(t), randomBytes(300_000)];
  await writeFile(join(folder, "报告 1+1.bin"), content);
  await writeFile(join(folder, "note.txt"), "note");
  await openConsole(page, server, { folder: "in/" });
  // The test delays the upload, so that the progress bar stays on the page until the test has seen it.
  await page.route("**/console/object?*", async (route) => {
    await page.getByRole("progressbar", { name: "note.txt" }).waitFor();
    await route.continue();
  }, { times: 1 });
  await drop(page, page.getByText("Nothing here yet"), [join(folder, "note.txt"), join(folder, "报告 1+1.bin")]);
  await waitForListing(page, ["note.txt", "报告 1+1.bin"]);
  assert.deepEqual((await bucket.get("in/报告 1+1.bin")).Body, content);
  assert.match((await bucket.head("in/note.txt")).headers["content-type"], /^text\/plain/);
  await waitForText(page.getByRole("status"), "Files uploaded: 2 of 2");
  await page.getByRole("progressbar").waitFor({ state: "detached" });
});

test("dropping a folder suggests the folder picker, which uploads files with their paths", async (t) => {
  const { page, server, bucket } = await start(t);
  const site = join(await temporaryFolder(t), "site");
  await mkdir(join(site, "css"), { recursive: true });
  await writeFile(join(site, "css", "a.css"), "a {}");
  await writeFile(join(site, "index.html"), "<p>");
  await openConsole(page, server);
  await drop(page, page.getByText("Nothing here yet"), [site]);
  await waitForText(page.getByRole("status"), "choose Upload folder");
  const [chooser] = await Promise.all([page.waitForEvent("filechooser"), button(page, "Upload folder").click()]);
  await chooser.setFiles(site);
  await waitForText(page.getByRole("status"), "Files uploaded: 2 of 2");
  await waitForListing(page, ["site/"]);
  assert.deepEqual(await bucket.keys(), ["site/css/a.css", "site/index.html"]);
});

test("a download has the object's name and bytes", async (t) => {
  const { page, server, bucket } = await start(t);
  await bucket.put("docs/报告 (1)'s.html", "<p>report", { ContentType: "text/html" });
  await openConsole(page, server, { key: "docs/报告 (1)'s.html" });
  const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Download").click()]);
  assert.equal(download.suggestedFilename(), "报告 (1)'s.html");
  assert.equal(await readFile(await download.path(), "utf8"), "<p>report");
});

test("the copied URL opens a private object", async (t) => {
  const { page, server, bucket } = await start(t);
  await bucket.put(AWKWARD_KEY);
  await openConsole(page, server, { key: AWKWARD_KEY });
  const url = await copied(page, "Copy presigned URL");
  assert.equal((await open(url)).text, SAMPLE);
  assert.equal((await open(url.split("?")[0])).status, 403);
});

test("an object is deleted only after confirmation", async (t) => {
  const { page, server, bucket } = await start(t);
  for (const key of ["a", "b"]) await bucket.put(key);
  await openConsole(page, server, { key: "a" });
  await button(panel(page), "Delete").click();
  await button(page, "Cancel").click();
  await button(panel(page), "Delete").click();
  assert.deepEqual(await bucket.keys(), ["a", "b"]);
  await button(page.getByRole("dialog"), "Delete").click();
  await waitForListing(page, ["b"]);
  assert.deepEqual(await bucket.keys(), ["b"]);
});

test("the grid shows a thumbnail of each image, regardless of its file extension", async (t) => {
  const { page, server, bucket } = await start(t);
  await bucket.put("photo.txt", bitmap(960, 480));
  await bucket.put("notes.png", SAMPLE);
  await openConsole(page, server);
  await button(page, "Grid").click();
  const thumbnail = link(page, "photo.txt").locator("img");
  assert.equal(await thumbnail.evaluate((image) => image.decode().then(() => image.naturalWidth)), 240);
  assert.equal(await link(page, "notes.png").locator("img").count(), 0);
  await link(page, "notes.png").click();
  await waitForText(panel(page), SAMPLE_ETAG);
});
