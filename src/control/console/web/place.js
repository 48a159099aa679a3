// Where the user is. It lives in the address, since a sandboxed page has no storage.

/** @typedef {Record<string, string | null | undefined>} Params */

const PREFERENCES = ["lang", "theme"];

/** @param {string} name */
export const current = (name) => new URLSearchParams(location.hash.slice(1)).get(name) ?? "";

/** @param {Params} params */
export const query = (params) =>
  String(new URLSearchParams(Object.entries(params).flatMap(([name, value]) => (value ? [[name, value]] : []))));

/** The address of another place. @param {Params} params */
export const to = (params) =>
  `#${query({ ...params, ...Object.fromEntries(PREFERENCES.map((name) => [name, current(name)])) })}`;

/** The address of this place, with some parameters changed. @param {Params} params */
export const changed = (params) =>
  `#${query({ ...Object.fromEntries(new URLSearchParams(location.hash.slice(1))), ...params })}`;

/** Shows the place at `address`, afresh even if it is this one. */
export function go(address = location.hash) {
  if (address.slice(1) === location.hash.slice(1)) dispatchEvent(new Event("hashchange"));
  else location.hash = address;
}
