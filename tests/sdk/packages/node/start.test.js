// Tests the npm package's start() function as a user would call it. These tests run in a network that has only
// loopback, so a request that is not captured fails.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import dns from "node:dns";
import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import { json } from "node:stream/consumers";
import { test } from "node:test";
import tls from "node:tls";
import { SHARE_ENV, Worker } from "node:worker_threads";
import OSS from "ali-oss";
import COS from "cos-nodejs-sdk-v5";
import { start } from "localcos";

const OBJECT_URL = "https://demo-1250000000.cos.ap-guangzhou.myqcloud.com/k";
const object = { Bucket: "demo-1250000000", Region: "ap-guangzhou", Key: "k" };
const cos = new COS({ SecretId: "AKIDlocal", SecretKey: "local-secret" });
const keys = { accessKeyId: "AKIDlocal", accessKeySecret: "local-secret" };
const oss = new OSS({ ...keys, region: "oss-cn-hangzhou", bucket: "photos", secure: true });

async function startForTest(context, options) {
  const localcos = await start({ buckets: ["demo", "oss://photos"], ...options });
  context.after(localcos.stop);
  return localcos;
}

test("stop restores the process's state, and another server can then start", async () => {
  const state = () => [{ ...process.env }, net.Socket.prototype.connect, dns.lookup, dns.promises.lookup, tls.connect];
  const before = state();
  for (let round = 0; round < 2; round++) {
    const localcos = await start({ buckets: ["demo"] });
    await cos.putObject({ ...object, Body: "hello", ACL: "public-read" });
    assert.equal(await (await fetch(OBJECT_URL)).text(), "hello");
    await localcos.stop();
    await localcos.stop();
    assert.deepEqual(state(), before);
    await assert.rejects(fetch(OBJECT_URL));
  }
});

test("requests have their headers only with detail", async (context) => {
  const localcos = await startForTest(context);
  const { ETag } = await cos.putObject({ ...object, Body: "hello", ContentType: "text/plain" });
  const [request] = await localcos.requests({ detail: true });
  assert.deepEqual([request.method, request.url, request.request_bytes], ["PUT", OBJECT_URL, 5]);
  assert.match(request.client, /^cos-nodejs-sdk/);
  assert.equal(request.request_headers["content-type"], "text/plain");
  assert.equal(request.response_headers.etag, ETag);
  assert.equal((await localcos.requests())[0].request_headers, undefined);
});

test("policy allows the requests that pass the filters", async (context) => {
  const localcos = await startForTest(context);
  await assert.rejects(localcos.policy(), /no matching request/);
  await oss.put("cats/tom.jpg", Buffer.from("tom"));
  await cos.putObject({ ...object, Body: "hello" });
  assert.equal((await localcos.policy()).version, "2.0");
  assert.deepEqual((await localcos.policy("oss", { bucket: "photos" })).Statement, [
    { Effect: "Allow", Action: ["oss:PutObject"], Resource: ["acs:oss:*:*:photos/cats/*"] },
  ]);
});

test("only one server can capture the process, but other servers can serve child processes", async (context) => {
  const first = await startForTest(context);
  await assert.rejects(start(), /another server/);
  const second = await startForTest(context, { capture: false });
  execFileSync(process.execPath, ["-e", `fetch("${OBJECT_URL}")`], { env: second.env });
  assert.deepEqual([(await first.requests()).length, (await second.requests()).length], [0, 1]);
});

test("a worker thread is captured only while the server runs", async (context) => {
  const program = `fetch("${OBJECT_URL}").then(() => "answered", (error) => error.cause.syscall ?? error.cause.code)
    .then((outcome) => require("worker_threads").parentPort.postMessage(outcome))`;
  const fetchInWorker = async (options) => (await once(new Worker(program, { eval: true, ...options }), "message"))[0];
  const localcos = await startForTest(context);
  for (const options of [{}, { env: SHARE_ENV }, { env: process.env }, { execArgv: [] }, { env: {} }]) {
    assert.equal(await fetchInWorker(options), "answered", Object.keys(options).join());
  }
  await localcos.stop();
  assert.equal(await fetchInWorker(), "getaddrinfo");
});

test("objects are shared with an SDK, and leave the journal alone", async (context) => {
  const localcos = await startForTest(context);
  const [key, bytes] = ["文档/a b+c&d=%41?.json", randomBytes(1 << 20)];
  await localcos.put("oss://photos", key, "héllo", { metadata: { owner: "a b" } });
  await localcos.put("demo", "raw", bytes, { contentType: "image/x-raw" });
  assert.deepEqual(await localcos.get("demo", "raw"), bytes);
  assert.equal((await localcos.head("demo", "raw")).content_type, "image/x-raw");
  assert.deepEqual(await localcos.requests(), []);

  const { content, res } = await oss.get(key);
  assert.deepEqual([content.toString(), res.headers["content-type"], res.headers["x-oss-meta-owner"]], ["héllo", "application/json", "a b"]);
  assert.deepEqual([await localcos.delete("photos", key), await localcos.delete("photos", key)], [true, false]);
  assert.equal(await localcos.head("photos", key), null);
  await assert.rejects(localcos.get("photos", key), /there is no object/);
  await assert.rejects(localcos.put("demo", "k", { not: "bytes" }), /must be a string/);
});

test("keys returns every page", async (context) => {
  const localcos = await startForTest(context);
  const keys = Array.from({ length: 1001 }, (_, number) => `many/${1000 + number}/x`);
  for (const key of [...keys, "other"]) await localcos.put("demo", key, "");
  assert.deepEqual(await localcos.keys("demo", "many/"), keys);
});

test("the clock, fault and report methods work", async (context) => {
  const localcos = await startForTest(context);
  await localcos.setTime(new Date("2030-01-01T00:00:00Z"));
  await localcos.advance(31 * 86_400_000);
  await cos.putObject({ ...object, Body: "hello" });
  await localcos.fault("error", { code: "AccessDenied" });
  await assert.rejects(cos.headObject(object), { statusCode: 403 });
  await localcos.clearFaults();
  assert.match((await cos.headObject(object)).headers["last-modified"], /01 Feb 2030/);
  assert.match(await localcos.report(), /^HeadObject demo-1250000000\/k.*: 403 AccessDenied: .*fault rule/);
  await assert.rejects(localcos.fault("delay"), /fault\.ms/);
});

test("oss resumes an upload from its checkpoint after the fault for the third part is removed", async (context) => {
  const localcos = await startForTest(context);
  const content = randomBytes(4 * 102_400);
  const rule = await localcos.fault("status", { status: 502, part_number: 3 });
  await localcos.fault("slow", { bytes_per_second: 10_000_000, skip: 1 });
  let checkpoint;
  const options = { partSize: 102_400, parallel: 1, progress: (_, reached) => void (checkpoint = reached) };
  await assert.rejects(oss.multipartUpload("video", content, options), { status: 502 });

  await localcos.removeFault(rule);
  await oss.multipartUpload("video", content, { ...options, checkpoint });

  assert.equal((await localcos.requests({ operation: "UploadPart", status: 200 })).length, 4);
  assert.deepEqual((await oss.get("video")).content, content);
});

test("a webhook receives both vendors' events", async (context) => {
  const bodies = [];
  const receiver = http.createServer(async (request, response) => response.end(`${bodies.push(await json(request))}`));
  await once(receiver.listen(0, "127.0.0.1"), "listening");
  context.after(() => receiver.close());
  const localcos = await startForTest(context, { args: [`--webhook=http://127.0.0.1:${receiver.address().port}`] });

  await cos.putObject({ ...object, Body: "1" });
  await oss.put("b.jpg", Buffer.from("22"));

  assert.equal((await localcos.events({ state: "delivered" })).length, 2);
  assert.equal(bodies[0].Records[0].event.eventName, "cos:ObjectCreated:Put");
  assert.equal(bodies[1].events[0].eventName, "ObjectCreated:PutObject");
});

test("an invalid option is rejected with a reason", async () => {
  await assert.rejects(start({ seed: "missing-folder" }), /did not start:\n.*missing-folder/);
  await assert.rejects(start({ bucket: "demo" }), /no option bucket/);
});
