// Writes, which go on when the user leaves their screen, and the message at the foot of the page.

import { Store } from "./store.js";

/** @typedef {{text: string, error?: Error, action?: {label: string, run: () => void}}} Message */

/** The hrefs of the screens whose writes are under way. */
export const writing = new Store(/** @type {string[]} */ ([]));

/** Counts the writes that have ended. Whatever shows stored rows loads them again when it changes. */
export const revision = new Store(0);

export const message = new Store(/** @type {Message | undefined} */ (undefined));

/**
 * @template T
 * @param {string} screen
 * @param {() => Promise<T>} write
 * @returns {Promise<T>}
 */
export async function track(screen, write) {
  writing.set([...writing.value, screen]);
  try {
    return await write();
  } finally {
    writing.set(writing.value.filter((it) => it !== screen));
    revision.set(revision.value + 1);
  }
}
