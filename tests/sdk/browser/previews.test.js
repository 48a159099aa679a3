// Tests that the console previews each kind of content, or says why it cannot.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { bitmap } from "../node/support/pictures.js";
import { BUCKET, link, openConsole, panel, start, waitForText, waitForValue, widthOf } from "./support/browser.js";

test("encoded, mistyped, large, archived and linked objects have a preview, or the reason for none", async (t) => {
  const { page, server, bucket } = await start(t);
  await bucket.put("gzip", gzipSync("unpacked text"), { ContentEncoding: "gzip" });
  await bucket.put("gbk", Buffer.from("c4e3bac3", "hex"));
  await bucket.put("long", "line\n".repeat(20_000));
  await bucket.put("archived", "frozen", { StorageClass: "ARCHIVE" });
  await bucket.put("mistyped", bitmap(37, 20), { ContentType: "text/plain" });
  await bucket.put("huge", bitmap(1800, 1600), { ContentType: "image/bmp" });
  for (const [key, target] of [["link", "gbk"], ["broken", "missing"]]) {
    await bucket.call("request", { Method: "PUT", Key: key, Action: "symlink", Headers: { "x-cos-symlink-target": target } });
  }
  await openConsole(page, server);
  const texts = { gbk: "你好", gzip: "unpacked text", link: "你好", long: "first 64 KiB", archived: "the object is archived", broken: "does not point to an object" };
  for (const [key, text] of Object.entries(texts)) {
    await link(page, key).click();
    await waitForText(panel(page), text);
  }
  for (const [key, width] of [["mistyped", 37], ["huge", 240]]) {
    await link(page, key).click();
    assert.equal(await widthOf(page.getByRole("img", { name: key })), width);
  }
});

/** Returns one second of silence as a WAV file, with 8,000 samples of one byte. */
const silence = () =>
  Buffer.concat([Buffer.from("52494646641f000057415645666d74201000000001000100401f0000401f00000100080064617461401f0000", "hex"), Buffer.alloc(8000, 128)]);

for (const flags of [[], ["--strict"]]) {
  test(`video and audio play with Range requests, and an update does not restart them ${flags}`, async (t) => {
    const { page, server } = await start(t, { flags: ["--bucket", BUCKET, ...flags] });
    const put = (key, body) =>
      fetch(`${server.url}/_localcos/console/object?bucket=${BUCKET}&key=${key}`, { method: "PUT", body, headers: { Authorization: "Bearer local-secret" } });
    // The video encoder exists only in a page from a secure address, such as loopback.
    await page.goto(`${server.url}/_localcos/health`);
    const encode = async (source) => {
      const { makeVideo } = await import(URL.createObjectURL(new Blob([source], { type: "text/javascript" })));
      return new Uint8Array(await (await makeVideo(["red", "blue"])).arrayBuffer()).toBase64();
    };
    await put("clip.webm", Buffer.from(await page.evaluate(encode, readFileSync(new URL("app/video.js", import.meta.url), "utf8")), "base64"));
    await put("sound.wav", silence());
    await openConsole(page, server, { key: "sound.wav" });
    await waitForValue(() => page.locator("audio").evaluate((audio) => audio.duration), 1);
    await link(page, "clip.webm").click();
    const video = page.locator("video");
    await waitForValue(() => video.evaluate((element) => element.duration), 2);
    await video.evaluate((element) => (element.currentTime = 1.5));
    await put("later", "text");
    await link(page, "later").waitFor();
    assert.equal(await video.evaluate((element) => element.currentTime), 1.5);
    assert.ok((await server.control("GET", "requests?key=clip.webm&status=206")).length > 0);
  });
}
