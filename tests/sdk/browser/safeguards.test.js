// Tests that the console's actions never lose data, rules or protection without the user's consent.
import assert from "node:assert/strict";
import { createHash, createHmac } from "node:crypto";
import { once } from "node:events";
import { request } from "node:http";
import { test } from "node:test";
import { SECRET_KEY } from "../node/support/server.js";
import { BUCKET, button, confirmWith, numbered, openConsole, panel, start, storeAll, waitForListing, waitForText, waitForValue } from "./support/browser.js";

const card = (page, name) => page.getByRole("region", { name, exact: true });
const describe = (server, bucket) => server.control("GET", `console/object?bucket=${bucket}&key=a`);

/** Stores the object `a` in the bucket `photos`, with OSS's V1 signature. `headers` must be sorted by name. */
async function putInOss(server, body, headers) {
  const date = new Date().toUTCString();
  const signed = `PUT\n\ntext/plain\n${date}\n${Object.entries(headers).map((pair) => `${pair.join(":")}\n`).join("")}/photos/a`;
  const authorization = `OSS AKIDlocal:${createHmac("sha1", SECRET_KEY).update(signed).digest("base64")}`;
  const response = await fetch(`${server.url}/photos/a`, { method: "PUT", body, headers: { ...headers, date, authorization, "content-type": "text/plain" } });
  assert.ok(response.ok, await response.text());
}

async function askToRestoreOldest(page, server) {
  await openConsole(page, server, { key: "a" });
  await panel(page).locator("a.version").last().click();
  await button(page, "Restore this version").click();
  await page.getByRole("dialog").waitFor();
}

for (const [flag, name, storageClass] of [[BUCKET, BUCKET, "STANDARD_IA"], ["oss://photos", "photos", "IA"]]) {
  test(`in ${flag}, a restored version keeps its ACL, storage class and encryption`, async (t) => {
    const { page, server, bucket } = await start(t, { flags: ["--bucket", `${flag}:public-read`] });
    await server.control("PUT", `console/setting?bucket=${name}&name=versioning`, { text: "<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>" });
    if (name === BUCKET) await bucket.put("a", "old", { ACL: "private", StorageClass: storageClass, ServerSideEncryption: "AES256" });
    else await putInOss(server, "old", { "x-oss-object-acl": "private", "x-oss-server-side-encryption": "AES256", "x-oss-storage-class": storageClass });
    await server.control("PUT", `console/object?bucket=${name}&key=a`, "newer");
    await askToRestoreOldest(page, server);
    await confirmWith(page, "Restore");
    await waitForValue(() => panel(page).locator("a.version").count(), 3);
    await waitForText(panel(page).locator("pre"), "old");
    const { summary, encryption } = await describe(server, name);
    assert.deepEqual([summary.class, encryption], [storageClass, "AES256"]);
    assert.equal((await fetch(`${server.url}/${name}/a`)).status, 403);
  });
}

const key = "k".repeat(32);
const customerKey = { SSECustomerAlgorithm: "AES256", SSECustomerKey: btoa(key), SSECustomerKeyMD5: createHash("md5").update(key).digest("base64") };
for (const [reason, options] of [["customer's key", customerKey], ["is archived", { StorageClass: "ARCHIVE" }]]) {
  test(`a version that cannot be read is not restored: ${reason}`, async (t) => {
    const { page, server, bucket } = await start(t);
    await bucket.setVersioning("Enabled");
    await bucket.put("a", "old", options);
    await bucket.put("a", "newer");
    await askToRestoreOldest(page, server);
    await confirmWith(page, "Restore");
    await waitForText(page.getByRole("status"), reason);
    assert.equal(await bucket.text("a"), "newer");
  });
}

test("a null version that was replaced after it was shown is not restored", async (t) => {
  const { page, server, bucket } = await start(t);
  await bucket.put("a", "shown");
  await bucket.setVersioning("Enabled");
  await bucket.put("a", "numbered");
  await askToRestoreOldest(page, server);
  await bucket.setVersioning("Suspended");
  await bucket.put("a", "never shown");
  await bucket.setVersioning("Enabled");
  await bucket.put("a", "newest");
  await confirmWith(page, "Restore");
  await waitForText(page.getByRole("status"), "has been replaced");
  assert.equal(await bucket.text("a"), "newest");
});

for (const action of ["Delete", "Restore"]) {
  test(`${action} on a null delete marker keeps an object that has taken its id`, async (t) => {
    const { page, server, bucket } = await start(t);
    await bucket.setVersioning("Enabled");
    await bucket.put("a");
    await bucket.setVersioning("Suspended");
    await bucket.call("deleteObject", { Key: "a" });
    await openConsole(page, server, { key: "a" });
    await page.route(/version=null/, async (route) => {
      if (route.request().method() === "DELETE") await bucket.put("a", "precious");
      await route.continue();
    });
    await button(panel(page), action).click();
    if (action === "Delete") await confirmWith(page, "Delete");
    await waitForText(page.getByRole("status"), "has been replaced");
    assert.equal(await bucket.text("a"), "precious");
  });
}

for (const [flag, name] of [[BUCKET, BUCKET], ["oss://photos", "photos"]]) {
  test(`in ${flag} under --strict, the first CORS rule keeps the origins of --cors`, async (t) => {
    const { page, server } = await start(t, { flags: ["--bucket", flag, "--strict", "--cors", "http://app.test"] });
    // Under --strict the bucket must be in the Host header, which `fetch` cannot set.
    const preflight = async (Origin) => {
      const headers = { Host: `${name}.localhost`, Origin, "Access-Control-Request-Method": "PUT" };
      const [response] = await once(request(`${server.url}/a`, { method: "OPTIONS", headers }).end(), "response");
      return response.resume().statusCode;
    };
    assert.deepEqual([await preflight("http://app.test"), await preflight("http://other.test")], [200, 403]);
    await openConsole(page, server, { settings: "1" });
    await waitForText(card(page, "CORS rules"), "--cors is in force");
    await button(page, "Add this rule").click();
    await button(card(page, "CORS rules"), "Remove").waitFor();
    assert.deepEqual([await preflight("http://app.test"), await preflight("http://other.test")], [200, 200]);
    assert.equal(await page.getByText("--cors is in force").count(), 0);
  });
}

test("Save asks before it replaces a setting that changed during the edit, and the edit can be discarded", async (t) => {
  const { page, server, bucket } = await start(t);
  const allow = (origin) => bucket.call("putBucketCors", { CORSRules: [{ AllowedOrigin: [origin], AllowedMethod: ["GET"] }] });
  const origins = async () => (await bucket.call("getBucketCors")).CORSRules.flatMap((rule) => rule.AllowedOrigins);
  await openConsole(page, server, { settings: "1" });
  const cors = card(page, "CORS rules");
  const box = cors.getByRole("textbox");
  await button(cors, "Insert an example").click();
  await allow("https://first.test");
  await button(cors, "Remove").waitFor();
  await button(cors, "Save").click();
  await confirmWith(page, "Cancel");
  assert.deepEqual(await origins(), ["https://first.test"]);

  await button(cors, "Discard changes").click();
  assert.match(await box.inputValue(), /first\.test/);
  await box.fill((await box.inputValue()).replace("first", "typed"));
  await allow("https://second.test");
  await waitForValue(async () => (await box.textContent()).includes("second.test"), true);
  await button(cors, "Save").click();
  await confirmWith(page, "Replace");
  await waitForValue(origins, ["https://typed.test"]);
});

test("Delete folder is hidden while a search is set", async (t) => {
  const { page, server } = await start(t);
  await storeAll(server, ["d/x", "d/y"]);
  await openConsole(page, server, { folder: "d/" });
  await button(page, "Delete folder").waitFor();
  await page.getByLabel("Search by prefix").fill("x");
  await page.keyboard.press("Enter");
  await waitForListing(page, ["x"]);
  assert.equal(await button(page, "Delete folder").count(), 0);
});

test("with versioning suspended, the dialogs say that a deletion cannot be undone", async (t) => {
  const { page, server, bucket } = await start(t);
  await bucket.setVersioning("Enabled");
  await bucket.setVersioning("Suspended");
  await bucket.put("d/a");
  await openConsole(page, server, { folder: "d/", key: "d/a" });
  for (const name of ["Delete", "Delete folder"]) {
    await button(page, name).click();
    await waitForText(page.getByRole("dialog"), "data is lost. This cannot be undone");
    await confirmWith(page, "Cancel");
  }
});

test("the console asks before it discards grants to accounts, and before it first enables versioning", async (t) => {
  const { page, server, bucket } = await start(t);
  await bucket.call("putBucketAcl", { GrantRead: 'id="qcs::cam::uin/100000000002:uin/100000000002"' });
  await openConsole(page, server, { settings: "1" });
  const state = async () => {
    const [{ grants, isVersioned }] = await server.control("GET", "console/buckets");
    return [grants.join().includes("100000000002"), isVersioned];
  };
  await button(page, "private").click();
  assert.match(Object.keys(await confirmWith(page, "Cancel")).join(), /100000000002/);
  await button(page, "Enable").click();
  await confirmWith(page, "Cancel");
  assert.deepEqual(await state(), [true, false]);
  await button(page, "private").click();
  await confirmWith(page, "Replace");
  await button(page, "Enable").click();
  await confirmWith(page, "Enable");
  await waitForValue(state, [false, true]);
});

test("a folder's deletion that fails reports how many objects are already gone", async (t) => {
  const { page, server } = await start(t);
  await storeAll(server, numbered(501).map((name) => `d/${name}`));
  await openConsole(page, server, { folder: "d/" });
  let slices = 0;
  await page.route(/console\/folder/, (route) => (route.request().method() === "DELETE" && ++slices > 1 ? route.abort() : route.continue()));
  await button(page, "Delete folder").click();
  await confirmWith(page, "Delete");
  await waitForText(page.getByRole("status"), "at least 500 objects");
});
