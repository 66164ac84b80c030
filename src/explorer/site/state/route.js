// The whole view is in the URL's fragment: the path below /api, and the state of the screen as a query.

import { Store } from "./store.js";

/**
 * @typedef {object} Route
 * @property {string} path
 * @property {string[]} segments
 * @property {URLSearchParams} state
 * @property {number} visit Identifies the entry in the browser's history
 * @property {boolean} isTyping The state has a filter that the user is still typing
 */

/**
 * @param {boolean} isTyping
 * @returns {Route}
 */
function read(isTyping) {
  if (history.state === null) history.replaceState(Math.random(), "");
  const [, path = "", query = ""] = /^#?\/?([^?]*)\??(.*)$/.exec(location.hash) ?? [];
  return { path, segments: path.split("/").filter(Boolean), state: new URLSearchParams(query), visit: history.state, isTyping };
}

export const currentRoute = new Store(read(false));
addEventListener("hashchange", () => currentRoute.set(read(false)));

/** The filters and the order with which each list was last shown. */
const listStates = /** @type {Map<string, URLSearchParams>} */ (new Map());

/**
 * @param {Route} route
 * @returns {void}
 */
export function rememberList({ path, state }) {
  listStates.set(path, state);
}

/**
 * @param {string} path
 * @returns {string} The href that leads back to a list as the user has left it
 */
export function hrefBack(path) {
  return href(path, Object.fromEntries(listStates.get(path) ?? []));
}

/**
 * @param {string} path
 * @param {Record<string, string>} [state] Empty values are left out
 * @returns {string}
 */
export function href(path, state = {}) {
  const query = new URLSearchParams(Object.entries(state).filter(([, value]) => value !== ""));
  return `${location.pathname}${location.search}#/${path}${query.size > 0 ? `?${query}` : ""}`;
}

/**
 * @param {Route} route
 * @param {Record<string, string>} changes
 * @returns {string}
 */
export function changed(route, changes) {
  return href(route.path, { ...Object.fromEntries(route.state), ...changes });
}

/**
 * Each keystroke goes into the URL, so that every link, a download and a reload have the filter that the box shows.
 * @param {Record<string, string>} changes
 * @returns {void}
 */
export function typeIntoRoute(changes) {
  const route = currentRoute.value;
  history[route.isTyping ? "replaceState" : "pushState"](Math.random(), "", changed(route, changes));
  currentRoute.set(read(true));
}

/** @returns {void} */
export function finishTyping() {
  if (currentRoute.value.isTyping) currentRoute.set(read(false));
}

/**
 * @param {Record<string, string>} changes
 * @returns {void}
 */
export function changeRoute(changes) {
  typeIntoRoute(changes);
  finishTyping();
}

/**
 * The screen changes at once, before it can load a row that a write has just removed.
 * @param {string} url
 * @returns {void}
 */
export function replaceRoute(url) {
  history.replaceState(null, "", url);
  currentRoute.set(read(false));
}

/**
 * @param {string} segment
 * @returns {string}
 */
export function decoded(segment) {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}
