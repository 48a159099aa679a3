// Tests the console's views of the journal, the fault rules, the clock and event deliveries, and its Reset button.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { SAMPLE, refused } from "../node/support/cos.js";
import { BUCKET, button, copied, definitionsOf, link, numbered, openConsole, panel, start, waitForListing, waitForText, waitForValue } from "./support/browser.js";

test("a refused request appears live, and opens to show its reason", async (t) => {
  const { page, server, bucket } = await start(t);
  await openConsole(page, server, { view: "requests" });
  await waitForText(page, "No requests yet");
  await bucket.put("a");
  const error = await refused(bucket.using({ SecretKey: "wrong" }).get("a"), 403, "SignatureDoesNotMatch");
  const operations = () => page.locator("tbody a").allTextContents();
  await waitForValue(operations, ["GetObject", "PutObject"]);

  const [{ reason }] = await server.control("GET", "requests?error=*");
  assert.equal(await page.getByText("Reason", { exact: true }).isVisible(), false);
  await page.getByText("403 SignatureDoesNotMatch").click();
  await panel(page).waitFor();
  const details = await definitionsOf(panel(page));
  assert.match(details.Reason, /signature/i);
  assert.equal(details.Reason, reason);
  assert.equal(details["Request id"], error.headers["x-cos-request-id"]);

  await page.getByLabel("Refused only").check();
  await waitForValue(operations, ["GetObject"]);
  await page.getByLabel("Refused only").uncheck();
  await page.getByLabel("Operation").pressSequentially("Put");
  await waitForValue(operations, ["PutObject"]);
  await button(page, "Clear").click();
  await waitForText(page.getByRole("dialog"), "the filters hide");
  await button(page.getByRole("dialog"), "Clear").click();
  await waitForValue(() => server.control("GET", "requests"), []);
});

test("a fault rule fails the requests it matches until it is removed", async (t) => {
  const { page, server, bucket } = await start(t);
  for (const key of ["logs/a", "other"]) await bucket.put(key, SAMPLE, { ACL: "public-read" });
  await openConsole(page, server, { view: "faults" });
  await page.getByLabel("Error code").fill("NoSuchCode");
  await button(page, "Add").click();
  await waitForText(page.getByRole("status"), "needs a known code");

  await page.getByLabel("Error code").fill("SlowDown");
  await page.getByLabel("Operation").fill("GetObject");
  await page.getByLabel("Key").fill("logs/*");
  await page.getByLabel("Times").fill("5");
  await button(page, "Add").click();
  await waitForText(page, "0 / 5");
  assert.equal((await bucket.anonymously("logs/a")).code, "SlowDown");
  assert.equal((await bucket.anonymously("other")).text, SAMPLE);
  await waitForText(page, "1 / 5");

  await button(page, "Remove all").click();
  await waitForText(page, "No fault rules");
  assert.equal((await bucket.anonymously("logs/a")).text, SAMPLE);
});

test("the fault form sets a status, a part number and a skip, and one rule can be removed", async (t) => {
  const { page, server } = await start(t);
  await server.control("POST", "faults", { key: "kept", fault: { kind: "slow", bytes_per_second: 5 } });
  await openConsole(page, server, { view: "faults", kind: "status" });
  await page.getByLabel("Part number").fill("3");
  await page.getByLabel("Skip first").fill("2");
  await button(page, "Add").click();
  await waitForText(page, "status status=502 part_number=3 skip=2");

  await button(page, "Remove").last().click();
  await waitForValue(() => page.locator("tbody td.mono").allTextContents(), ["slow bytes_per_second=5"]);
});

test("the clock can be set, advanced and returned to real time", async (t) => {
  const { page, server, bucket } = await start(t);
  await openConsole(page, server, { view: "clock" });
  await page.getByLabel("Set to").fill("2090-01-01T00:00:00Z");
  await button(page, "Set").click();
  await waitForText(page, /^2090-01-01 00:/);
  await button(page, "+31d").click();
  await waitForText(page, /^2090-02-01 00:/);
  await page.getByLabel("Advance by").fill("5h");
  await button(page, "Advance").click();
  await waitForText(page, /^2090-02-01 05:/);
  await bucket.put("a");
  assert.match((await bucket.head("a")).headers["last-modified"], /01 Feb 2090 05:/);

  await button(page, "Back to real time").click();
  await waitForText(page, "On real time");
  assert.equal((await server.control("GET", "clock")).offset_seconds, 0);
});

test("reset empties the server only after confirmation", async (t) => {
  const { page, server, bucket } = await start(t);
  await bucket.put("a");
  await openConsole(page, server);
  await button(page, "Reset").click();
  await waitForText(page.getByRole("dialog"), "Every bucket and object is deleted");
  await page.keyboard.press("Escape");
  await button(page.getByRole("banner"), "Reset").click();
  assert.deepEqual(await bucket.keys(), ["a"]);
  await button(page.getByRole("dialog"), "Reset").click();
  await waitForListing(page, []);
  assert.deepEqual(await bucket.keys(), []);
});

test("an event delivery appears live, and opens to show its body and why it failed", async (t) => {
  // Nothing listens on port 1, so the delivery fails.
  const flags = ["--bucket", "demo", "--webhook", "http://127.0.0.1:1/hook"];
  const { page, server, bucket } = await start(t, { flags });
  await openConsole(page, server, { view: "events" });
  await waitForText(page, "No events yet");
  await bucket.put("<b>a</b>");
  await link(page, "cos:ObjectCreated:Put").click();
  await waitForText(page.locator("tbody"), /^Failed$/);
  await waitForText(page.locator("pre"), "/1250000000/demo/<b>a</b>");
  assert.match((await definitionsOf(panel(page))).Reason, /refused/i);
  await button(page, "Clear").click();
  await waitForValue(() => server.control("GET", "events"), []);
});

test("with a webhook but no event yet, the advice is to change an object", async (t) => {
  const { page, server } = await start(t, { flags: ["--webhook", "http://127.0.0.1:1/hook"] });
  await openConsole(page, server, { view: "events" });
  await waitForText(page, "A webhook is set");
});

test("the requests are paged, a download is not a warning, and a dropped connection counts as refused", async (t) => {
  const { page, server, bucket } = await start(t);
  await server.control("POST", "faults", { key: "dropped", fault: { kind: "reset" } });
  await assert.rejects(bucket.anonymously("dropped"));
  await bucket.put("a", SAMPLE, { ACL: "public-read" });
  for (const name of numbered(200)) await bucket.anonymously("a", {}, { name });
  await openConsole(page, server, { view: "requests" });
  await waitForValue(() => page.locator("tbody td.good").count(), 100);
  await button(page, "Next").click();
  await waitForValue(() => button(page, "Previous").isEnabled(), true);
  await button(page, "Next").click();
  const targets = () => page.locator("tbody td.name").allTextContents();
  await waitForValue(targets, [`${BUCKET}/a`, `${BUCKET}/dropped`]);
  await page.getByLabel("Refused only").check();
  await waitForValue(targets, [`${BUCKET}/dropped`]);
});

test("a request shows its headers, and its curl command repeats it exactly", async (t) => {
  const { page, server, bucket } = await start(t);
  const [key, note] = ["it's [a] $key", "it's $HOME `id` \"quoted\" \\"];
  await bucket.put(key, SAMPLE, { ACL: "public-read" });
  await bucket.anonymously(key, { headers: { "x-note": note } });
  await openConsole(page, server, { view: "requests" });
  await link(page, "PutObject").click();
  await waitForText(panel(page), "Replace each REDACTED");
  await waitForText(panel(page), "does not keep bodies");
  await link(page, "GetObject").click();
  await waitForText(panel(page), "x-note");
  const details = await definitionsOf(panel(page));
  assert.deepEqual([details["x-note"], details["content-length"]], [note, "16"]);
  const output = execFileSync("sh", ["-c", await copied(page, "Copy as curl")], { encoding: "utf8", stdio: "pipe" });
  assert.ok(output.endsWith(SAMPLE), output);
  const [first, second] = await server.control("GET", "requests?operation=GetObject&detail=true");
  assert.deepEqual([second.url, second.request_headers["x-note"]], [first.url, note]);
});

test("the fault form understands a bucket's URL, a leading slash and stray spaces", async (t) => {
  const { page, server } = await start(t, { flags: ["--bucket", "oss://photos"] });
  await openConsole(page, server, { view: "faults" });
  await page.getByLabel("Bucket").fill("oss://photos/a.txt");
  await button(page, "Add").click();
  await waitForText(page.getByRole("status"), "Put a key in the Key field");
  await page.getByLabel("Bucket").fill("oss://photos ");
  await page.getByLabel("Key").fill("/a.txt ");
  await button(page, "Add").click();
  await waitForText(page, "0 / ∞");
  assert.equal((await fetch(`${server.url}/photos/a.txt`)).status, 503);
});

test("the signatures box sets and follows the server's state, and a moved clock shows in every view", async (t) => {
  const { page, server } = await start(t);
  await openConsole(page, server, { view: "clock" });
  const box = page.getByLabel("Move signatures too");
  for (const isOn of [true, false]) {
    await box.setChecked(isOn);
    await waitForValue(async () => (await server.control("GET", "clock")).signatures, isOn);
    await waitForValue(() => page.getByText("signatures follow it").count(), Number(isOn));
  }
  await server.control("POST", "clock", { advance: "2d", signatures: true });
  await waitForValue(() => box.isChecked(), true);
  await link(page, "Objects").click();
  await waitForText(page, "Nothing here yet");
  await waitForText(page.getByRole("banner"), "The clock is 2d ahead");
});

test("times are labelled as UTC, and the clock accepts a time as it is shown", async (t) => {
  const { page, server, bucket } = await start(t);
  await openConsole(page, server, { view: "clock" });
  await page.getByLabel("Set to").fill("2090-01-01 08:00:00 UTC");
  await button(page, "Set").click();
  await waitForText(page, /^2090-01-01 08:.* UTC$/);
  await bucket.put("a");
  await link(page, "Objects").click();
  await waitForText(page, "Modified (UTC)");
  await waitForText(page.locator("tbody"), "2090-01-01 08:");
});
