// Writes, which go on when the user leaves their screen, and the message that tells of them.

import { currentRoute, href } from "./route.js";
import { Store } from "./store.js";

/** @typedef {{text: string, error?: Error, action?: {label: string, run: () => void}}} Message */

/** The hrefs of the screens whose writes are under way. */
export const writing = new Store(/** @type {string[]} */ ([]));

/** Counts the writes that have ended. Whatever shows stored rows loads them again when it changes. */
export const revision = new Store(0);

export const message = new Store(/** @type {Message | undefined} */ (undefined));

/** Counts the changes of credentials. */
export const signIns = new Store(0);
export const signOuts = new Store(0);

/** How the last write of each screen has ended. Each kind of screen has its own kind of outcome. */
export const outcomes = new Store(/** @type {Map<string, any>} */ (new Map()));

/**
 * @param {string} screen
 * @param {unknown} outcome
 * @returns {void}
 */
export function setOutcome(screen, outcome) {
  outcomes.set(new Map(outcomes.value).set(screen, outcome));
}

/**
 * @param {string} screen
 * @returns {boolean}
 */
export function isShown(screen) {
  const { path, state } = currentRoute.value;
  return href(path, { view: state.get("view") ?? "", overload: state.get("overload") ?? "" }) === screen;
}

/**
 * If the caller signs out meanwhile, the result never settles, so that the next caller is told nothing of it.
 * @template T
 * @param {string} screen
 * @param {() => Promise<T>} write
 * @returns {Promise<T>}
 */
export async function track(screen, write) {
  const start = signOuts.value;
  writing.set([...writing.value, screen]);
  if (!message.value?.error) message.set(undefined);
  try {
    return await write();
  } finally {
    writing.set(writing.value.filter((it) => it !== screen));
    revision.set(revision.value + 1);
    if (signOuts.value !== start) await new Promise(() => {});
  }
}
