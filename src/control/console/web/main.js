// The frame around the views: signing in, navigation, preferences and reset.

import { call, isSignedIn, signIn } from "./api.js";
import { browse } from "./browse.js";
import { clock } from "./clock.js";
import { announce, attempt, button, confirm, empty, field, fill, h, messageOf, submit } from "./dom.js";
import { events } from "./events.js";
import { faults } from "./faults.js";
import { changed, current, go, to } from "./place.js";
import { requests } from "./requests.js";
import { language, t } from "./words.js";

const VIEWS = { objects: browse, requests, events, faults, clock };
const NAMES = /** @type {(keyof VIEWS)[]} */ (Object.keys(VIEWS));
const DEFAULT_KEY = "local-secret";

const header = h("header");
const main = h("main", { tabIndex: -1 });
let renders = 0;
let shownKey = "";
let shownList = "";

function signInForm() {
  const input = h("input", { type: "password", id: "key", required: true, autocomplete: "off" });
  const problem = h("p", { className: "bad", role: "alert" });
  /** @param {string} key */
  const enter = (key) => signIn(key).then(render, (error) => (problem.textContent = messageOf(error)));
  return h(
    "form",
    { className: "card stack sign-in", onsubmit: attempt(() => enter(input.value.trim())) },
    h("h2", {}, t("signInTitle")),
    h("p", { className: "quiet" }, t("signInHelp")),
    field(t("secretKey"), input),
    h("div", { className: "row" }, submit(t("signIn")), button(t("useDefaultKey"), () => enter(DEFAULT_KEY))),
    problem,
  );
}

async function reset() {
  if (!(await confirm(t("resetQuestion"), t("resetConsequence"), t("reset")))) return;
  await call("POST", "reset");
  announce(t("resetDone"));
  go(to({ view: current("view") }));
}

/** @param {keyof VIEWS} view */
function renderHeader(view) {
  const isDark = current("theme") ? current("theme") === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  const tabs = NAMES.map((name) =>
    h("a", { id: `view-${name}`, href: to({ view: name }), ariaCurrent: name === view ? "page" : null }, t(name)),
  );
  const lang = button(t("otherLanguage"), () => go(changed({ lang: language() === "en" ? "zh" : "en" })));
  const theme = button(t(isDark ? "light" : "dark"), () => go(changed({ theme: isDark ? "light" : "dark" })));
  [lang.id, theme.id] = ["lang", "theme"];
  const nav = h("nav", {}, ...(isSignedIn() ? tabs : []));
  fill(header, h("h1", {}, "localcos"), nav, lang, theme, isSignedIn() && button(t("reset"), reset, "bad"));
}

async function render() {
  const turn = ++renders;
  const view = NAMES.find((name) => name === current("view")) ?? "objects";
  document.documentElement.lang = language() === "zh" ? "zh-Hans" : "en";
  document.documentElement.dataset.theme = current("theme");
  const content = isSignedIn() ? await VIEWS[view]().catch((error) => empty(t("failed"), messageOf(error))) : signInForm();
  if (turn !== renders) return;
  // The page is built anew, so the keyboard's place is carried over by id.
  const focused = isSignedIn() ? document.activeElement?.id : "key";
  renderHeader(view);
  fill(main, content);
  settle(document.getElementById(focused ?? ""));
}

/**
 * A new list starts at its top. Opening an object moves the focus to it, and closing it goes back to its row.
 * @param {HTMLElement | null} focused
 */
function settle(focused) {
  const panel = main.querySelector("aside");
  const key = panel ? current("key") : "";
  const list = JSON.stringify(["view", "folder", "search", "marker"].map(current));
  if (list !== shownList) scrollTo(0, 0);
  const target = key !== shownKey && (panel ?? (list === shownList && document.getElementById(`key-${shownKey}`)));
  [shownKey, shownList] = [key, list];
  if (target) target.focus();
  else (focused ?? panel ?? main).focus({ preventScroll: true });
}

document.body.append(header, main);
addEventListener("hashchange", render);
// A file dropped beside the drop area would replace the page.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());
await render();
