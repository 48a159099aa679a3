// Calls the control API. The secret key is sent once, and is exchanged for a ticket that ends when the server stops.

import { query } from "./place.js";
import { t } from "./words.js";

/** @typedef {import("./place.js").Params} Params */

const token = document.querySelector("meta[name=pass]")?.getAttribute("content") ?? "";

// After a reload, the browser loads the page again at each step through the tab's history. Each step therefore holds
// the ticket. Only the page of that step can read it, unlike a cookie or the window's name.
/** @type {{ticket: string, hasWebhooks: boolean} | null} */
export let session = history.state;

/** Saves the session in the current step of the tab's history. */
export function rememberSession() {
  if (history.state?.ticket !== session?.ticket) history.replaceState(session, "");
}

// A header value holds bytes, so a key with non-ASCII characters is sent as UTF-8.
const headers = (key = session?.ticket ?? "") => ({ [token]: "1", Authorization: `Bearer ${String.fromCharCode(...new TextEncoder().encode(key))}` });

/** An error from a call. Its status is 0 if there was no response. */
export class CallError extends Error {
  /**
   * @param {number} status
   * @param {string} [message]
   */
  constructor(status, message = t("unreachable")) {
    super(message);
    this.status = status;
  }
}

/**
 * @param {unknown} error
 * @param {number} status
 */
export const hasStatus = (error, status) => error instanceof CallError && error.status === status;

/** @param {string} key */
export async function signIn(key) {
  session = await (await send("GET", "console/session", {}, undefined, key)).json();
}

/**
 * Sends a request to the control API and returns the response. Throws an error if the request fails.
 * @param {string} method
 * @param {string} route
 * @param {Params} [params]
 * @param {object} [body]
 * @param {string} [key] The secret key, if the request does not use the ticket.
 */
export async function send(method, route, params = {}, body, key) {
  const options = { method, headers: headers(key), body: body && JSON.stringify(body) };
  const response = await fetch(`${route}?${query(params)}`, options).catch(() => {
    throw new CallError(0);
  });
  if (response.ok) return response;
  // The server refuses a ticket from before its restart.
  if (response.status === 401) session = null;
  throw new CallError(response.status, response.status === 401 ? t("wrongKey") : (await response.json()).error);
}

/** @type {(...call: Parameters<typeof send>) => Promise<any>} */
export const call = async (...call) => (await send(...call)).json();

/**
 * Uploads a file. This function uses XMLHttpRequest, because fetch cannot report the progress of an upload.
 * @param {Params} place
 * @param {File} file
 * @param {(fraction: number) => void} onProgress
 * @returns {Promise<void>}
 */
export function upload(place, file, onProgress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("PUT", `console/object?${query(place)}`);
    for (const [name, value] of Object.entries(headers())) request.setRequestHeader(name, value);
    request.responseType = "json";
    request.upload.onprogress = (event) => onProgress(event.loaded / (event.total || 1));
    request.onload = () => (request.status === 200 ? resolve() : reject(new CallError(request.status, request.response?.error)));
    request.onerror = () => reject(new CallError(0));
    request.send(file);
  });
}

/** Returns an object's URL, which the server signs now. @param {Params} params */
export const presign = async (params) => `${location.protocol}//${(await call("GET", "console/link", params)).address}`;
