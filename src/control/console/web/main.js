// The console's entry point, and the frame around the views: signing in, navigation, preferences and reset.
//
// A view is a function that reads the address, calls the server and describes what to show. The current view runs after
// each navigation or action, and once a second.

import { call, rememberSession, session, signIn } from "./api.js";
import { browse } from "./browse.js";
import { clock, clockState } from "./clock.js";
import { h, update } from "./dom.js";
import { events } from "./events.js";
import { faults } from "./faults.js";
import { amend, currentParam, hashFor, keepPreferences, navigate } from "./place.js";
import { requests } from "./requests.js";
import { stopUploads, uploadReports } from "./upload.js";
import { button, confirm, field, form, messageOf, note, showNotice, submit } from "./widgets.js";
import { language, t } from "./words.js";

/** @typedef {import("./dom.js").Child} Child */

const VIEWS = { objects: browse, requests, events, faults, clock };
const VIEW_NAMES = /** @type {(keyof VIEWS)[]} */ (Object.keys(VIEWS));
const DEFAULT_KEY = "local-secret";
const REFRESH_MS = 1000;
/** The parameters of the address that choose a list. */
const LIST_PARAMS = ["view", "bucket", "settings", "folder", "search", "pages", "before"];

const [header, problems, main] = ["header", "div", "main"].map((tag) => document.createElement(tag));
let latestRender = 0;
let refreshTimer = 0;
let shownPanel = "";
let shownList = "";
let signInProblem = "";

function signInForm() {
  const enter = (/** @type {string} */ key) => signIn(key).then(() => (signInProblem = ""), (error) => (signInProblem = messageOf(error)));
  return form(
    { className: "card stack sign-in" },
    ({ key }) => enter(key.trim()),
    h("h2", {}, t("signInTitle")),
    note(t("signInHelp")),
    field(t("secretKey"), h("input", { type: "password", id: "key", name: "key", required: true, autocomplete: "off" })),
    h("div", { className: "row" }, submit(t("signIn")), button(t("useDefaultKey"), () => enter(DEFAULT_KEY))),
    h("p", { className: "bad", role: "alert" }, signInProblem),
  );
}

async function reset() {
  if (!(await confirm(t("resetQuestion"), [], t("resetConsequence"), t("reset")))) return;
  stopUploads();
  await call("POST", "reset");
  showNotice(t("resetDone"));
  navigate(hashFor({ view: currentParam("view") }));
}

/**
 * @param {keyof VIEWS} view
 * @param {import("./clock.js").Reading | undefined} reading
 */
function updateHeader(view, reading) {
  const isDark = currentParam("theme") ? currentParam("theme") === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  const tabs = VIEW_NAMES.map((name) => h("a", { href: hashFor({ view: name }), ariaCurrent: name === view ? "page" : null }, t(name)));
  const isMoved = reading && reading.offset_seconds !== 0;
  update(
    header,
    h("h1", {}, "localcos"),
    h("nav", {}, ...(session ? tabs : [])),
    isMoved && h("a", { className: "moved warn", href: hashFor({ view: "clock" }) }, clockState(reading)),
    button(t("otherLanguage"), () => amend({ lang: language() === "en" ? "zh" : "en" })),
    button(t(isDark ? "light" : "dark"), () => amend({ theme: isDark ? "light" : "dark" })),
    session && button(t("reset"), reset, { className: "bad" }),
  );
}

async function render() {
  const [thisRender, address] = [++latestRender, location.hash];
  clearTimeout(refreshTimer);
  const view = VIEW_NAMES.find((name) => name === currentParam("view")) ?? "objects";
  /** @type {Child} */
  let content;
  let reading;
  let problem = "";
  try {
    if (session) {
      reading = await call("GET", "clock");
      content = await VIEWS[view](reading);
    }
  } catch (error) {
    problem = messageOf(error);
  }
  if (thisRender !== latestRender || address !== location.hash) return;
  rememberSession();
  document.documentElement.lang = language() === "zh" ? "zh-Hans" : "en";
  document.documentElement.dataset.theme = currentParam("theme");
  updateHeader(view, reading);
  update(problems, session && problem && h("p", { className: "card problem bad", role: "alert" }, problem), ...uploadReports());
  if (!session) {
    update(main, signInForm());
    if (document.activeElement === document.body) document.getElementById("key")?.focus();
    return;
  }
  const list = JSON.stringify(LIST_PARAMS.map(currentParam));
  // After a failure the same list stays on the page, with whatever the user has typed into it.
  const focused = document.activeElement;
  if (!problem || list !== shownList) update(main, h("div", { identity: view }, content));
  // If the focused button has gone, the keyboard continues from the open panel or from the start of the view.
  if (focused && !focused.isConnected) (main.querySelector("aside") ?? main).focus({ preventScroll: true });
  moveScrollAndFocus(list);
  refreshTimer = window.setTimeout(() => document.hidden || render(), REFRESH_MS);
}

/**
 * Scrolls a different list to its top. Opening an item moves the focus to its panel, and closing the panel moves the
 * focus back to the item's link.
 * @param {string} list
 */
function moveScrollAndFocus(list) {
  const panel = main.querySelector("aside");
  const [isNewList, isNewPanel] = [list !== shownList, (panel?.id ?? "") !== shownPanel];
  const link = isNewList ? null : document.getElementById(shownPanel.replace("panel-", ""));
  [shownPanel, shownList] = [panel?.id ?? "", list];
  if (isNewList) scrollTo(0, 0);
  if (isNewPanel) (panel ?? link)?.focus({ preventScroll: panel !== null });
  if ((isNewList || isNewPanel) && document.activeElement === document.body) main.focus({ preventScroll: true });
}

problems.className = "problems";
main.tabIndex = -1;
document.body.append(header, problems, main);
addEventListener("hashchange", ({ oldURL }) => {
  if (oldURL) keepPreferences(oldURL);
  rememberSession();
  void render();
});
document.addEventListener("visibilitychange", render);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", render);
// Without this handler, the browser would open a file that is dropped outside the drop area in place of the page.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());
await render();
