// Reads and changes the navigation state, such as the current view, bucket and folder. The state is kept in the URL's
// fragment, because a sandboxed page has no storage.

/** @typedef {Record<string, string | null | undefined>} Params */

const PREFERENCES = ["lang", "theme"];

/** Returns a parameter of the current URL fragment, or an empty string. @param {string} name */
export const currentParam = (name) => new URLSearchParams(location.hash.slice(1)).get(name) ?? "";

/** @param {Params} params */
export const query = (params) =>
  String(new URLSearchParams(Object.entries(params).flatMap(([name, value]) => (value ? [[name, value]] : []))));

/** Returns a URL fragment that has only `params` and the user's preferences. @param {Params} params */
export const hashFor = (params) =>
  `#${query({ ...params, ...Object.fromEntries(PREFERENCES.map((name) => [name, currentParam(name)])) })}`;

/** Returns the current URL fragment with some parameters changed. @param {Params} params */
export const hashWithChanges = (params) =>
  `#${query({ ...Object.fromEntries(new URLSearchParams(location.hash.slice(1))), ...params })}`;

/** Navigates to the URL fragment `address`. If that is already the current fragment, the page is updated. */
export function navigate(address = location.hash) {
  if (address.slice(1) === location.hash.slice(1)) dispatchEvent(new Event("hashchange"));
  else location.hash = address;
}

/** Carries the preferences of the address that the user has just left into an older address from the history. @param {string} left */
export function keepPreferences(left) {
  const stated = [...new URLSearchParams(new URL(left).hash.slice(1))].filter(([name]) => PREFERENCES.includes(name));
  if (stated.length > 0) history.replaceState(history.state, "", hashWithChanges(Object.fromEntries(stated)));
}

/** Changes parameters of the current URL fragment without adding a step to the history. @param {Params} params */
export function amend(params) {
  history.replaceState(history.state, "", hashWithChanges(params));
  navigate();
}
