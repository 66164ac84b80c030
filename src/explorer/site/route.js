// The whole view is in the URL's fragment: the path below /api, and the state of the screen as a query.

import { useEffect, useState } from "preact/hooks";

/** @typedef {{path: string, segments: string[], state: URLSearchParams}} Route */

/** @returns {Route} */
function current() {
  const [, path = "", query = ""] = /^#?\/?([^?]*)\??(.*)$/.exec(location.hash) ?? [];
  return { path, segments: path.split("/").filter(Boolean), state: new URLSearchParams(query) };
}

/** @returns {Route} */
export function useRoute() {
  const [route, setRoute] = useState(current);
  useEffect(() => {
    /** @type {() => void} */
    const follow = () => setRoute(current());
    follow();
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  return route;
}

/**
 * @param {string} path
 * @param {Record<string, string>} [state] Empty values are left out
 * @returns {string}
 */
export function href(path, state = {}) {
  const query = new URLSearchParams(Object.entries(state).filter(([, value]) => value !== ""));
  return `${location.pathname}#/${path}${query.size > 0 ? `?${query}` : ""}`;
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
 * Navigates to the URL that `write` resolves to, unless the user has navigated elsewhere meanwhile.
 * @param {Promise<string>} write
 * @returns {Promise<void>}
 */
export async function followUp(write) {
  const start = location.href;
  const destination = await write;
  if (location.href === start) location.replace(destination);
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
