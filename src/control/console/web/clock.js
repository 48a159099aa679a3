// The Clock view, which shows and changes the server's clock.

import { call } from "./api.js";
import { h } from "./dom.js";
import { duration, formatTime } from "./format.js";
import { button, checkbox, field, form, note, submit } from "./widgets.js";
import { t } from "./words.js";

/** @typedef {{now: string, offset_seconds: number, signatures: boolean}} Reading */

/** Says how far the clock is from real time. @param {Reading} reading */
export function clockState({ offset_seconds: offset, signatures }) {
  const state = offset ? t(offset > 0 ? "ahead" : "behind", duration(Math.abs(offset))) : t("onRealTime");
  return signatures ? `${state} · ${t("signaturesFollow")}` : state;
}

/** Converts a time as the console shows it to the form of the control API. A time without a zone is UTC. @param {string} text */
function isoTime(text) {
  const [, day, time = "00:00"] = /^(\d{4}-\d\d-\d\d)(?:[ T]([\d:.]+))?\s*(?:UTC)?$/i.exec(text.trim()) ?? [];
  return day ? `${day}T${time}Z` : text;
}

/** @param {{advance?: string, set?: string}} change */
const move = async (change) => call("POST", "clock", {}, { ...change, signatures: (await call("GET", "clock")).signatures });

/** @param {HTMLInputElement} box */
async function moveSignatures(box) {
  const signatures = box.checked;
  await call("POST", "clock", {}, { advance: "0", signatures }).catch((error) => {
    box.checked = !signatures;
    throw error;
  });
}

/** @param {Reading} reading */
export async function clock(reading) {
  const steps = ["1h", "1d", "31d", "365d"].map((step) => button(`+${step}`, () => move({ advance: step })));
  const input = (/** @type {string} */ placeholder) => h("input", { name: "text", required: true, placeholder });
  const layout = { className: "field-and-button" };
  return h(
    "section",
    { className: "card stack narrow" },
    h("div", {}, h("p", { className: "time" }, formatTime(reading.now)), h("p", { className: reading.offset_seconds ? "warn" : "quiet" }, clockState(reading))),
    note(t("clockHelp")),
    h("div", { className: "row" }, ...steps, button(t("backToRealTime"), () => call("DELETE", "clock"))),
    form(layout, ({ text }) => move({ advance: text }), field(t("advanceBy"), input("90m")), submit(t("advance"))),
    form(layout, ({ text }) => move({ set: isoTime(text) }), field(t("setTo"), input("2030-01-01 00:00:00")), submit(t("set"))),
    checkbox(t("moveSignatures"), reading.signatures, moveSignatures),
  );
}
