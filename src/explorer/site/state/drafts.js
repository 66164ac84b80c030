// What the user has typed and not yet stored. A draft outlives its form, a new sign-in and a reload.

import { root } from "../api/request.js";
import { setOutcome, writing } from "./activity.js";
import { Store } from "./store.js";

/**
 * @import {ImportOptions} from "../api/import.js"
 *
 * @typedef {object} Entry What the user has done to one field
 * @property {string} text
 * @property {"typed" | "null" | "empty"} mode
 * @property {string | null} base The stored value that the user saw, or the row's version if the value is not shown
 * @property {boolean} isSecret
 * @property {File} [file]
 *
 * @typedef {object} Draft
 * @property {Map<string, Entry>} entries
 * @property {string} key The idempotency key
 * @property {boolean} isUnconfirmed It has been sent, and no answer has said whether it was stored
 * @property {{file: File, options: ImportOptions}} [upload] The file of an import
 */

const STORAGE_KEY = `rowgate drafts for ${root}`;

/** @returns {Map<string, Draft>} */
function restore() {
  /** @type {[string, Omit<Draft, "entries"> & {entries: [string, Entry][]}][]} */
  const kept = JSON.parse(sessionStorage.getItem(STORAGE_KEY) ?? "[]");
  return new Map(kept.map(([screen, draft]) => [screen, { ...draft, entries: new Map(draft.entries) }]));
}

/** By the href of their screen. */
export const drafts = new Store(restore());

// Secrets and files stay in memory, so the browser asks before it leaves the page.
drafts.subscribe(() => {
  const kept = [...drafts.value].flatMap(([screen, { key, isUnconfirmed, ...draft }]) => {
    const entries = [...draft.entries].filter(([, entry]) => !entry.isSecret && !entry.file);
    return entries.length > 0 || isUnconfirmed ? [[screen, { key, isUnconfirmed, entries }]] : [];
  });
  try {
    sessionStorage.setItem(STORAGE_KEY, JSON.stringify(kept));
  } catch {
    // The storage is full, and an older draft must not come back in place of this one.
    sessionStorage.removeItem(STORAGE_KEY);
  }
});

addEventListener("beforeunload", (event) => {
  if (drafts.value.size > 0 || writing.value.length > 0) event.preventDefault();
});

/** @returns {string} `crypto.randomUUID` would need HTTPS */
export function newKey() {
  return crypto.getRandomValues(new BigUint64Array(2)).join("-");
}

/**
 * @param {string} screen
 * @returns {Draft}
 */
export function draftOf(screen) {
  return drafts.value.get(screen) ?? { entries: new Map(), key: newKey(), isUnconfirmed: false };
}

/**
 * @param {string} screen
 * @param {Partial<Draft>} changes
 * @returns {void}
 */
export function changeDraft(screen, changes) {
  const draft = { ...draftOf(screen), ...changes };
  const next = new Map(drafts.value).set(screen, draft);
  if (draft.entries.size === 0 && !draft.isUnconfirmed && !draft.upload) next.delete(screen);
  drafts.set(next);
}

/**
 * @param {string} screen
 * @param {string} name
 * @param {Entry | undefined} entry
 * @returns {void}
 */
export function changeEntry(screen, name, entry) {
  const entries = new Map(draftOf(screen).entries);
  if (entry) entries.set(name, entry);
  else entries.delete(name);
  changeDraft(screen, { entries });
}

/**
 * @param {string} screen
 * @returns {void}
 */
export function discardDraft(screen) {
  drafts.set(new Map([...drafts.value].filter(([own]) => own !== screen)));
  setOutcome(screen, undefined);
}

/** @returns {boolean} Whether there were any */
export function dropSecrets() {
  const secrets = [...drafts.value].flatMap(([screen, { entries }]) =>
    [...entries].flatMap(([name, it]) => (it.isSecret ? [[screen, name]] : [])),
  );
  for (const [screen, name] of secrets) changeEntry(screen, name, undefined);
  return secrets.length > 0;
}
