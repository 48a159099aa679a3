// Builds the page from nodes and text. Nothing here parses markup, so keys and metadata stay text.

import { t } from "./words.js";

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Partial<HTMLElementTagNameMap[K]>} [properties]
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function h(tag, properties = {}, ...children) {
  return fill(Object.assign(document.createElement(tag), properties), ...children);
}

/**
 * @template {Element} E
 * @param {E} element
 * @param {Child[]} children
 */
export function fill(element, ...children) {
  element.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));
  return element;
}

const notice = h("div", { className: "notice", role: "status" });
let noticeTimer = 0;
document.documentElement.append(notice);

/** @param {string} text */
export function announce(text) {
  notice.textContent = text;
  clearTimeout(noticeTimer);
  noticeTimer = window.setTimeout(() => (notice.textContent = ""), 5000);
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/**
 * An event handler that announces its failure.
 * @param {() => unknown} action
 * @returns {(event?: Event) => void}
 */
export const attempt = (action) => (event) => {
  event?.preventDefault();
  Promise.resolve()
    .then(action)
    .catch((error) => announce(messageOf(error)));
};

/**
 * @param {string} label
 * @param {() => unknown} action
 */
export const button = (label, action, className = "") =>
  h("button", { type: "button", className, onclick: attempt(action) }, label);

/** @param {string} label */
export const submit = (label) => h("button", { className: "primary" }, label);

/**
 * @param {string} label
 * @param {HTMLElement} input
 */
export const field = (label, input) => h("label", { className: "field" }, label, input);

/**
 * @param {string} label
 * @param {HTMLInputElement} box
 */
export const check = (label, box) => h("label", { className: "check" }, box, label);

/**
 * @param {string} title
 * @param {string} help
 */
export const empty = (title, help) => h("div", { className: "empty" }, h("strong", {}, title), h("p", {}, help));

/** @param {string[][]} pairs */
export const facts = (pairs, className = "") =>
  h("dl", { className }, ...pairs.flatMap(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]));

/**
 * @param {string} className
 * @param {Child[]} children
 */
export const cell = (className, ...children) => h("td", { className }, ...children);

/**
 * @param {string[]} titles
 * @param {HTMLElement[]} rows
 * @param {string[]} [numeric] The titles of columns that align right.
 */
export function table(titles, rows, numeric = []) {
  const heads = titles.map((title) => h("th", { className: numeric.includes(title) ? "number" : "" }, title));
  return h("div", { className: "scroll" }, h("table", {}, h("thead", {}, h("tr", {}, ...heads)), h("tbody", {}, ...rows)));
}

/** The ids of the toggles whose rows are open, which outlast a refresh. @type {Set<string>} */
const opened = new Set();

/**
 * `row`, and one below it that a click opens.
 * @param {HTMLTableRowElement} row
 * @param {HTMLElement} toggle
 * @param {Child[]} details
 */
export function expandable(row, toggle, ...details) {
  const detail = h("tr", { className: "detail" }, h("td", { colSpan: row.cells.length }, ...details));
  const show = () => {
    const isOpen = opened.has(toggle.id);
    [detail.hidden, toggle.ariaExpanded, row.className] = [!isOpen, String(isOpen), isOpen ? "chosen" : ""];
  };
  row.onclick = () => {
    if (!opened.delete(toggle.id)) opened.add(toggle.id);
    show();
  };
  show();
  return [row, detail];
}

/**
 * @param {string} question
 * @param {string} consequence
 * @param {string} action
 * @returns {Promise<boolean>}
 */
export function confirm(question, consequence, action) {
  const dialog = h("dialog", { className: "card", ariaLabel: question });
  const choices = [button(t("cancel"), () => dialog.close()), button(action, () => dialog.close("yes"), "bad")];
  const text = [h("h2", {}, question), h("p", { className: "name" }, consequence)];
  document.body.append(fill(dialog, h("div", { className: "stack" }, ...text, h("div", { className: "row" }, ...choices))));
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    };
  });
}

/**
 * Runs `update` now, and every second for as long as `element` is on the page.
 * @param {HTMLElement} element
 * @param {() => Promise<void>} update
 */
export async function keepFresh(element, update) {
  await update();
  const again = async () => {
    if (!element.isConnected) return;
    if (!document.hidden) await update().catch((error) => announce(messageOf(error)));
    setTimeout(again, 1000);
  };
  setTimeout(again, 1000);
}

/** @param {number} bytes */
export function size(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(bytes || 1) / 10));
  return `${(bytes / 1024 ** power).toFixed(power ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

/** In the browser's zone, as `2020-04-10 17:35:16`. @param {string} iso */
export const moment = (iso) => new Date(iso).toLocaleString("sv");
