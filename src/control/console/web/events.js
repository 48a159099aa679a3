// The Events view, which lists the events and their deliveries to webhooks, newest first.

import { call, session } from "./api.js";
import { h } from "./dom.js";
import { bareTime, formatTime } from "./format.js";
import { amend, currentParam, hashWithChanges, navigate } from "./place.js";
import { button, cell, definitionList, empty, pager, sidePanel, table } from "./widgets.js";
import { t } from "./words.js";

/**
 * @typedef {object} Delivery
 * @property {number} id
 * @property {string} time
 * @property {string} event
 * @property {string} bucket
 * @property {string} key
 * @property {string} url
 * @property {"pending" | "delivered" | "failed" | "dropped"} state
 * @property {number} attempts
 * @property {string | null} reason
 * @property {unknown} body
 */

const PAGE_SIZE = 100;
const STATE_CLASSES = { pending: "warn", delivered: "good", failed: "bad", dropped: "bad" };

export async function events() {
  const [before, openedId] = ["before", "event"].map(currentParam);
  /** @type {Delivery[]} */
  const deliveries = (await call("GET", "events", { limit: before || openedId ? null : String(PAGE_SIZE + 1) })).reverse();
  const start = deliveries.findIndex(({ id }) => String(id) === before) + 1;
  const pageAt = (/** @type {number} */ index) => hashWithChanges({ before: deliveries[index - 1]?.id.toString() });
  const shown = deliveries.slice(start, start + PAGE_SIZE);
  const opened = deliveries.find(({ id }) => String(id) === openedId);

  const clear = button(t("clear"), () => call("DELETE", "events").then(() => amend({ event: null, before: null })));
  const titles = [`${t("time")} (UTC)`, t("event"), t("target"), t("webhook"), t("status"), t("attempts")];
  const list = h(
    "section",
    { className: "card journal" },
    h("div", { className: "row bar" }, h("h2", { className: "grow" }, t("deliveries")), clear),
    shown.length > 0 ? table(titles, shown.map(row), [t("attempts")]) : empty(t("noEvents"), t(session?.hasWebhooks ? "noEventsSent" : "noEventsHelp")),
    pager(start > 0 && pageAt(start - PAGE_SIZE), deliveries.length > start + PAGE_SIZE && pageAt(start + PAGE_SIZE)),
  );
  return h("div", { className: "split" }, list, opened && panel(opened));
}

/** @param {Delivery} delivery */
const stateOf = ({ state }) => t(state === "failed" ? "undelivered" : state);

/** @param {Delivery} delivery */
function row(delivery) {
  const id = String(delivery.id);
  const href = hashWithChanges({ event: id });
  return h(
    "tr",
    { identity: id, className: id === currentParam("event") ? "opens chosen" : "opens", onclick: () => navigate(href) },
    cell("tight quiet", bareTime(delivery.time).slice(11)),
    cell("tight", h("a", { id: `event-${id}`, href }, delivery.event)),
    cell("name", `${delivery.bucket}/${delivery.key}`),
    cell("name quiet", delivery.url),
    cell(`tight ${STATE_CLASSES[delivery.state]}`, stateOf(delivery)),
    cell("number quiet", String(delivery.attempts)),
  );
}

/** @param {Delivery} delivery */
const panel = (delivery) =>
  sidePanel(
    { label: t("event"), title: delivery.event, linkId: `event-${delivery.id}`, closed: hashWithChanges({ event: null }) },
    delivery.reason && definitionList([[t("reason"), delivery.reason]], "remark bad"),
    definitionList([[t("status"), stateOf(delivery)], [t("time"), formatTime(delivery.time)], [t("webhook"), delivery.url]]),
    h("pre", { className: "preview tall", tabIndex: 0 }, JSON.stringify(delivery.body, null, 2)),
  );
