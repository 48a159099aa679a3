// x-cos-traffic-limit. Only lower bounds are checked, so a slow machine cannot fail these.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Bucket, open, refused, SAMPLE } from "./support/cos.js";
import { sharedServer } from "./support/server.js";

const SLOWEST = 819_200;
// One and a half seconds' worth at the slowest rate.
const BODY = "x".repeat(153_600);
const server = sharedServer();

async function paced(transfer) {
  const start = performance.now();
  const result = await transfer();
  const elapsed = performance.now() - start;
  assert.ok(elapsed >= 1000, `took only ${elapsed} ms`);
  return result;
}

test("header paces both directions", async () => {
  const bucket = await Bucket.create(server);
  await paced(() => bucket.put("k", BODY, { TrafficLimit: SLOWEST }));
  assert.equal(await paced(() => bucket.text("k", { TrafficLimit: SLOWEST })), BODY);
});

test("query parameter paces both directions", async () => {
  const bucket = await Bucket.create(server);
  const Query = { "x-cos-traffic-limit": SLOWEST };
  await paced(() => bucket.put("k", BODY, { Query }));
  const url = await bucket.url("k", { Query });
  assert.equal((await paced(() => open(url))).text, BODY);
});

test("limit out of range is refused", async () => {
  const bucket = await Bucket.create(server);
  await bucket.put("k", SAMPLE, { TrafficLimit: 838_860_800 });
  for (const TrafficLimit of [819_199, 838_860_801]) {
    await refused(bucket.get("k", { TrafficLimit }), 400, "InvalidArgument");
    await refused(bucket.put("k", SAMPLE, { TrafficLimit }), 400, "InvalidArgument");
  }
});
