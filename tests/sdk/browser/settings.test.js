// Tests the console's view of a bucket's settings, and the mending of CORS rules.
import assert from "node:assert/strict";
import { test } from "node:test";
import { startOrigin } from "../node/support/server.js";
import { BUCKET, button, confirmWith, link, openConsole, panel, start, waitForText, waitForValue } from "./support/browser.js";

const card = (page, name) => page.getByRole("region", { name, exact: true });

for (const flags of [["--bucket", BUCKET], ["--bucket", BUCKET, "--strict"], ["--bucket", "oss://photos"], ["--bucket", "oss://photos", "--strict"]]) {
  test(`each document can be saved and removed with ${flags.join(" ")}`, async (t) => {
    const { page, server } = await start(t, { flags });
    await openConsole(page, server, { settings: "1" });
    for (const [name, text] of [["CORS rules", "localhost:3000"], ["Bucket policy", "keep/*"], ["Lifecycle rules", "tmp/"]]) {
      const setting = card(page, name);
      await button(setting, "Insert an example").click();
      await button(setting, "Save").click();
      await button(setting, "Remove").or(setting.locator("[role=alert].bad")).waitFor();
      assert.deepEqual(await setting.locator("[role=alert].bad").allTextContents(), []);
      assert.ok((await setting.getByRole("textbox").inputValue()).includes(text), name);
      await button(setting, "Remove").click();
      await confirmWith(page, "Remove");
      await waitForValue(() => setting.getByRole("textbox").inputValue(), "");
    }
    assert.deepEqual(await server.control("GET", "requests"), []);
  });
}

test("the ACL takes effect, and a refused document stays in the editor with the API's reason", async (t) => {
  const { page, server, bucket } = await start(t);
  await bucket.put("a");
  await openConsole(page, server, { settings: "1" });
  const draft = "<CORSConfiguration><CORSRule><AllowedOrigin>*</AllowedOrigin><AllowedMethod>PATCH</AllowedMethod></CORSRule></CORSConfiguration>";
  await card(page, "CORS rules").getByRole("textbox").fill(draft);
  await button(card(page, "CORS rules"), "Save").click();
  await waitForText(page.getByRole("alert"), "an allowed method must be");
  await button(page, "public-read").click();
  await waitForText(card(page, "ACL"), "AllUsers");
  assert.equal((await bucket.anonymously("a")).status, 200);
  assert.equal(await card(page, "CORS rules").getByRole("textbox").inputValue(), draft);
});

test("a blocked preflight and a blocked read are each mended in one step, and the other rules stay", async (t) => {
  const { page, server, bucket, context } = await start(t, { flags: ["--bucket", `${BUCKET}:public-read-write`] });
  await bucket.call("putBucketCors", { CORSRules: [{ AllowedOrigin: ["https://kept.test"], AllowedMethod: ["GET"] }], ResponseVary: "true" });
  const site = await startOrigin(t, { app: { headers: { "content-type": "text/html" }, body: "<p>" } });
  const app = await context.newPage();
  await app.goto(`http://${site.address}/app`);
  const canReadETag = (options) =>
    app.evaluate(([url, options]) => fetch(url, options).then(({ headers }) => headers.has("etag"), () => false), [`${server.url}/${BUCKET}/a`, options]);
  const [put, get] = [{ method: "PUT", headers: { "x-cos-meta-note": "1" }, body: "text" }, { cache: "no-store" }];
  const mend = async () => {
    await button(page, "Add this rule").click();
    await button(page, "Add this rule").waitFor({ state: "detached" });
  };

  assert.equal(await canReadETag(put), false);
  // A request that names a wildcard gets no offer, because its rule would allow every site.
  await fetch(`${server.url}/${BUCKET}/a`, { method: "OPTIONS", headers: { Origin: "https://*", "Access-Control-Request-Method": "PUT" } });
  await openConsole(page, server, { settings: "1" });
  await mend();
  assert.equal(await canReadETag(put), true);

  assert.equal(await canReadETag(get), false);
  await link(page, "Requests").click();
  await link(page, "GetObject").click();
  await waitForText(panel(page), "No CORS rule allowed");
  await mend();
  assert.equal(await canReadETag(get), true);
  const { CORSRules } = await bucket.call("getBucketCors");
  assert.deepEqual(CORSRules.flatMap((rule) => rule.AllowedOrigins), ["https://kept.test", ...Array(2).fill(`http://${site.address}`)]);
});
