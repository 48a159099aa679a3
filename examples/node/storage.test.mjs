// With the npm package installed, run this with `node --test`. For Vitest, import its beforeEach, afterAll and test.

import assert from "node:assert/strict";
import { after, beforeEach, test } from "node:test";
import COS from "cos-nodejs-sdk-v5";
import { start } from "localcos";

const localcos = await start({ buckets: ["demo"] });
beforeEach(() => localcos.reset());
after(() => localcos.stop());

// Set up as in production: no domain and no proxy.
const cos = new COS({ SecretId: localcos.secretId, SecretKey: localcos.secretKey });
const report = { Bucket: "demo-1250000000", Region: "ap-guangzhou", Key: "report.txt" };

test("an upload survives a busy server", async () => {
  await localcos.fault("error", { code: "SlowDown", operation: "PutObject", times: 1 });

  await cos.putObject({ ...report, Body: "hello" });

  const statuses = (await localcos.requests({ operation: "PutObject" })).map((request) => request.status);
  assert.deepEqual(statuses, [503, 200]);
});

test("a signed link expires", async () => {
  await cos.putObject({ ...report, Body: "hello" });
  const link = cos.getObjectUrl({ ...report, Expires: 600 });
  assert.equal(await (await fetch(link)).text(), "hello");

  await localcos.advance("1h", { signatures: true });
  assert.equal((await fetch(link)).status, 403);
});
