// The journal, the fault rules, the clock and reset.
import assert from "node:assert/strict";
import { test } from "node:test";
import { SAMPLE, refused } from "../node/support/cos.js";
import { becomes, button, factsOf, lists, openConsole, shows, start } from "./support/browser.js";

test("a refused request appears live, and opens to show its reason", async (t) => {
  const { page, server, bucket } = await start(t);
  await openConsole(page, server, { view: "requests" });
  await shows(page, "No requests yet");
  await bucket.put("a");
  const error = await refused(bucket.using({ SecretKey: "wrong" }).get("a"), 403, "SignatureDoesNotMatch");
  const operations = () => page.locator("tbody button").allTextContents();
  await becomes(operations, ["GetObject", "PutObject"]);

  const [{ reason }] = await server.control("GET", "requests?error=*");
  assert.equal(await page.getByText("Reason", { exact: true }).isVisible(), false);
  await page.getByText("403 SignatureDoesNotMatch").click();
  const facts = await factsOf(page.locator("tr.detail:visible"));
  assert.match(facts.Reason, /signature/i);
  assert.equal(facts.Reason, reason);
  assert.equal(facts["Request id"], error.headers["x-cos-request-id"]);

  await page.getByLabel("Refused only").check();
  await becomes(operations, ["GetObject"]);
  await page.getByLabel("Refused only").uncheck();
  await page.getByLabel("Operation").fill("Put");
  await becomes(operations, ["PutObject"]);
  await button(page, "Clear").click();
  await becomes(() => server.control("GET", "requests"), []);
});

test("a fault rule fails the requests it matches until it is removed", async (t) => {
  const { page, server, bucket } = await start(t);
  for (const key of ["logs/a", "other"]) await bucket.put(key, SAMPLE, { ACL: "public-read" });
  await openConsole(page, server, { view: "faults" });
  await page.getByLabel("Error code").fill("NoSuchCode");
  await button(page, "Add").click();
  await shows(page.getByRole("status"), "needs a known code");

  await page.getByLabel("Error code").fill("SlowDown");
  await page.getByLabel("Operation").fill("GetObject");
  await page.getByLabel("Key").fill("logs/*");
  await page.getByLabel("Times").fill("5");
  await button(page, "Add").click();
  await shows(page, "0 / 5");
  assert.equal((await bucket.anonymously("logs/a")).code, "SlowDown");
  assert.equal((await bucket.anonymously("other")).text, SAMPLE);
  await shows(page, "1 / 5");

  await button(page, "Remove all").click();
  await shows(page, "No fault rules");
  assert.equal((await bucket.anonymously("logs/a")).text, SAMPLE);
});

test("the clock is set, advanced and put back", async (t) => {
  const { page, server, bucket } = await start(t);
  await openConsole(page, server, { view: "clock" });
  await page.getByLabel("Set to").fill("2090-01-01T00:00:00Z");
  await button(page, "Set").click();
  await shows(page, /^2090-01-01 00:/);
  await button(page, "+31d").click();
  await shows(page, /^2090-02-01 00:/);
  await page.getByLabel("Advance by").fill("5h");
  await button(page, "Advance").click();
  await shows(page, /^2090-02-01 05:/);
  await bucket.put("a");
  assert.match((await bucket.head("a")).headers["last-modified"], /01 Feb 2090 05:/);

  await button(page, "Back to real time").click();
  await shows(page, "On real time");
  assert.equal((await server.control("GET", "clock")).offset_seconds, 0);
});

test("reset empties the server only after confirmation", async (t) => {
  const { page, server, bucket } = await start(t);
  await bucket.put("a");
  await openConsole(page, server);
  await button(page, "Reset").click();
  await shows(page.getByRole("dialog"), "Every bucket and object is deleted");
  await page.keyboard.press("Escape");
  await button(page.getByRole("banner"), "Reset").click();
  assert.deepEqual(await bucket.keys(), ["a"]);
  await button(page.getByRole("dialog"), "Reset").click();
  await lists(page, []);
  assert.deepEqual(await bucket.keys(), []);
});

test("a delivery appears live, and opens to show its body and why it failed", async (t) => {
  // Nothing listens on port 1.
  const flags = ["--bucket", "demo", "--webhook", "http://127.0.0.1:1/hook"];
  const { page, server, bucket } = await start(t, { flags });
  await openConsole(page, server, { view: "events" });
  await shows(page, "No events yet");
  await bucket.put("<b>a</b>");
  await button(page, "cos:ObjectCreated:Put").click();
  await shows(page.locator("tbody"), /^Failed$/);
  await shows(page.locator("pre"), "/1250000000/demo/<b>a</b>");
  assert.match((await factsOf(page.locator("tr.detail:visible"))).Reason, /refused/i);
  await button(page, "Clear").click();
  await becomes(() => server.control("GET", "events"), []);
});
