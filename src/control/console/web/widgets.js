// The controls and layouts that the views share.

import { h, update } from "./dom.js";
import { navigate } from "./place.js";
import { t } from "./words.js";

/** @typedef {import("./dom.js").Child} Child */

const notice = Object.assign(document.createElement("div"), { className: "notice", role: "status" });
let noticeTimer = 0;
document.documentElement.append(notice);

/** Shows a notice for five seconds. @param {string} text */
export function showNotice(text) {
  notice.textContent = text;
  clearTimeout(noticeTimer);
  noticeTimer = window.setTimeout(() => (notice.textContent = ""), 5000);
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/** Runs an action of the user, shows a notice if it fails, and then updates the page. @param {() => unknown} action */
export async function act(action) {
  try {
    await action();
  } catch (error) {
    showNotice(messageOf(error));
  }
  navigate();
}

/**
 * @param {string} label
 * @param {() => unknown} action
 * @param {Partial<HTMLButtonElement>} [properties]
 */
export const button = (label, action, properties = {}) => h("button", { type: "button", onclick: () => act(action), ...properties }, label);

/** Describes a form's button, which ignores the second click of a double click. @param {string} label */
export const submit = (label, className = "primary") => h("button", { className, onclick: (event) => event.detail < 2 }, label);

/** The forms whose action has not finished. @type {WeakSet<HTMLFormElement>} */
const busyForms = new WeakSet();

/**
 * Describes a form, which cannot be submitted again while its action runs.
 * @param {Partial<HTMLFormElement>} properties
 * @param {(values: Record<string, string>, form: HTMLFormElement) => unknown} action
 * @param {Child[]} children
 */
export function form(properties, action, ...children) {
  const onsubmit = async (/** @type {Event} */ event) => {
    event.preventDefault();
    const element = /** @type {HTMLFormElement} */ (event.currentTarget);
    if (busyForms.has(element)) return;
    busyForms.add(element);
    await act(() => action(Object.fromEntries([...new FormData(element)].map(([name, value]) => [name, String(value)])), element));
    busyForms.delete(element);
  };
  return h("form", { ...properties, onsubmit }, ...children);
}

/** Returns the control that an event came from. @param {Event} event */
export const inputOf = (event) => /** @type {HTMLInputElement} */ (event.target);

/**
 * @param {string} label
 * @param {Child} input
 * @param {string} [identity] Tells a field that comes and goes from the other fields.
 */
export const field = (label, input, identity) => h("label", { className: "field", identity }, label, input);

/**
 * @param {string} label
 * @param {boolean} checked
 * @param {(box: HTMLInputElement) => unknown} action
 */
export const checkbox = (label, checked, action) =>
  h("label", { className: "check" }, h("input", { type: "checkbox", checked, onchange: (event) => act(() => action(inputOf(event))) }), label);

/**
 * @param {string} title
 * @param {string} help
 */
export const empty = (title, help) => h("div", { className: "empty", identity: "empty" }, h("strong", {}, title), h("p", {}, help));

/** @param {string} text */
export const note = (text) => h("p", { className: "quiet" }, text);

/**
 * @param {string} title
 * @param {Child[]} content
 */
export const section = (title, ...content) => h("section", {}, h("h3", {}, title), ...content);

/** @param {string[][]} pairs */
export const definitionList = (pairs, className = "") =>
  h("dl", { className }, ...pairs.flatMap(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]));

/**
 * @param {string} className
 * @param {Child[]} children
 */
export const cell = (className, ...children) => h("td", { className }, ...children);

/**
 * @param {string[]} titles
 * @param {Child[]} rows
 * @param {string[]} [numeric] The titles of the columns that are aligned to the right.
 */
export function table(titles, rows, numeric = []) {
  const headerCells = titles.map((title) => h("th", { className: numeric.includes(title) ? "number" : "" }, title));
  return h("div", { className: "scroll", identity: "table" }, h("table", {}, h("thead", {}, h("tr", {}, ...headerCells)), h("tbody", {}, ...rows)));
}

/**
 * Describes the buttons that turn the pages of a list. Each argument is an address, or false if there is no such page.
 * @param {string | false} previous
 * @param {string | false} next
 */
export function pager(previous, next) {
  const turn = (/** @type {"previous" | "next"} */ id, /** @type {string | false} */ address) =>
    button(t(id), () => address && navigate(address), { id, disabled: !address });
  return (previous || next) && h("div", { className: "row bar", identity: "pager" }, turn("previous", previous), turn("next", next));
}

/**
 * In a narrow window a panel covers the page. Tab then wraps around within the panel, so that the focus stays in sight.
 * @param {HTMLElement} panel
 * @param {KeyboardEvent} event
 */
function keepFocusInside(panel, event) {
  if (getComputedStyle(panel).position !== "fixed") return;
  /** @type {HTMLElement[]} */
  const stops = Array.from(panel.querySelectorAll("a[href], button:enabled, audio, video, [tabindex='0']"));
  const isAtEdge = event.shiftKey ? [panel, stops[0]].some((stop) => stop === event.target) : event.target === stops.at(-1);
  if (!isAtEdge) return;
  event.preventDefault();
  stops.at(event.shiftKey ? -1 : 0)?.focus();
}

/**
 * Describes the panel that shows one item of a list. `main.js` moves the focus between the panel and the item's link.
 * @param {{label: string, title: string, linkId: string, closed: string}} panel `closed` is the address without the panel.
 * @param {Child[]} content
 */
export function sidePanel({ label, title, linkId, closed }, ...content) {
  const onkeydown = (/** @type {KeyboardEvent} */ event) => {
    if (event.key === "Escape") navigate(closed);
    if (event.key === "Tab") keepFocusInside(/** @type {HTMLElement} */ (event.currentTarget), event);
  };
  const bar = h("div", { className: "row" }, h("h2", { className: "grow name" }, title), button(t("close"), () => navigate(closed)));
  return h("aside", { id: `panel-${linkId}`, className: "card stack", ariaLabel: label, tabIndex: -1, onkeydown }, bar, ...content);
}

/**
 * Opens a modal dialog, which is removed when it closes.
 * @param {string} title
 * @param {(dialog: HTMLDialogElement) => Child[]} content
 */
export function openDialog(title, content) {
  const dialog = Object.assign(document.createElement("dialog"), { className: "card", ariaLabel: title });
  update(dialog, h("div", { className: "stack" }, h("h2", {}, title), ...content(dialog)));
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/**
 * Asks a question in a modal dialog, and resolves to whether the user confirmed the action.
 * @param {string} question
 * @param {string[][]} subject The names of what the action applies to.
 * @param {string} consequence
 * @param {string} action
 * @returns {Promise<boolean>}
 */
export function confirm(question, subject, consequence, action) {
  const dialog = openDialog(question, (dialog) => [
    subject.length > 0 && definitionList(subject, "subject"),
    h("p", {}, consequence),
    h("div", { className: "row" }, button(t("cancel"), () => dialog.close(), { autofocus: true }), button(action, () => dialog.close("yes"), { className: "bad" })),
  ]);
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes")));
}

/**
 * Copies text to the clipboard. If the browser refuses, a dialog shows the text so that the user can copy it.
 * @param {string} text
 * @param {string} success The notice to show after the text has been copied.
 */
export function copy(text, success) {
  // The newer clipboard API is not available to a sandboxed page, or over plain HTTP except on localhost.
  const oncopy = (/** @type {ClipboardEvent} */ event) => {
    event.clipboardData?.setData("text/plain", text);
    event.preventDefault();
  };
  document.addEventListener("copy", oncopy);
  const isCopied = document.execCommand("copy");
  document.removeEventListener("copy", oncopy);
  if (isCopied) return showNotice(success);
  const box = h("textarea", { className: "mono", readOnly: true, rows: 6, value: text, ariaLabel: t("copyByHand") });
  const dialog = openDialog(t("copyByHand"), (dialog) => [box, h("div", { className: "row" }, button(t("close"), () => dialog.close()))]);
  dialog.querySelector("textarea")?.select();
}
