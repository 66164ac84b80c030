// What the entries of a form mean for the values that it sends.

import { holdsFile, holdsJson, kindOf, toJson } from "../api/values.js";

/**
 * @import {Property} from "../api/catalog.js"
 * @import {Fault} from "../api/request.js"
 * @import {Change} from "../api/write.js"
 * @import {Entry} from "./drafts.js"
 *
 * @typedef {object} Field
 * @property {Property} property
 * @property {string | null} [before] The stored value. Undefined in a new row, and for a value that is not shown.
 * @property {string | null} base What a new entry records of the stored row
 * @property {Blank} blank
 *
 * @typedef {object} Blank What an empty box stands for. With no `text`, nothing is sent.
 * @property {string} label
 * @property {string | null} [text]
 * @property {boolean} [isRefused]
 */

/**
 * Whether a required value is really missing is left to the gateway, because a trigger may supply it.
 * @param {Property} property
 * @returns {Field}
 */
export function newField(property) {
  return { property, base: null, blank: { label: property.has_default ? "default" : property.nullable ? "null" : "required" } };
}

/**
 * @param {Property} property
 * @param {string | null | undefined} before
 * @param {string | null} base
 * @returns {Field}
 */
export function storedField(property, before, base) {
  /** @type {(blank: Blank) => Field} */
  const field = (blank) => ({ property, before, base, blank });
  if (before === undefined || holdsFile(property)) return field({ label: "unchanged" });
  if (before === null || before === "") return field({ label: before === null ? "null" : "empty" });
  if (kindOf(property) === "text" && typeof property.default === "string") return field({ label: "default", text: property.default });
  return field(property.nullable ? { label: "null", text: null } : { label: "required", isRefused: true });
}

/**
 * @param {Field} field
 * @param {Entry | undefined} entry
 * @returns {Entry} What the field shows
 */
export function shownEntry({ property, before, base }, entry) {
  const mode = before === null ? "null" : before === "" ? "empty" : "typed";
  return entry ?? { text: holdsFile(property) ? "" : (before ?? ""), mode, base, isSecret: property.write_only === true };
}

/**
 * An entry that leaves the field as it was is dropped, so that no draft is kept for it.
 * @param {Field} field
 * @param {Entry} entry
 * @returns {Entry | undefined}
 */
export function unlessUntouched(field, entry) {
  const untouched = shownEntry(field, undefined);
  return entry.mode === untouched.mode && entry.text === untouched.text && !entry.file ? undefined : entry;
}

/**
 * @param {Field} field
 * @param {Entry} entry
 * @returns {string | null | undefined} Undefined if nothing is to be sent
 */
export function valueToSend({ blank, before }, { mode, text, file }) {
  const value = mode === "null" ? null : mode === "empty" ? "" : text || (file ? "" : blank.text);
  return value === before ? undefined : value;
}

/**
 * @param {Field[]} fields
 * @param {Map<string, Entry>} entries
 * @returns {{changes: Change[], faults: Fault[]}} The faults are those that the gateway could not place at a field
 */
export function changesOf(fields, entries) {
  /** @type {{changes: Change[], faults: Fault[]}} */
  const outcome = { changes: [], faults: [] };
  for (const field of fields) {
    const { property } = field;
    const entry = shownEntry(field, entries.get(property.name));
    const text = valueToSend(field, entry);
    if (field.blank.isRefused && entry.mode === "typed" && entry.text === "" && !entry.file) {
      outcome.faults.push({ property: property.name, detail: "A value is required." });
    } else if (text?.trim() === "null" && holdsJson(property) && property.nullable) {
      outcome.faults.push({ property: property.name, detail: "JSON's null cannot be stored from here. For SQL's null, tick “null”." });
    } else if (text !== undefined && entries.has(property.name)) {
      try {
        outcome.changes.push({ property, text, json: toJson(property, text), base: entry.base });
      } catch {
        outcome.faults.push({ property: property.name, detail: "This is not JSON." });
      }
    }
  }
  return outcome;
}

/**
 * @param {string} text
 * @returns {string} The text as a textarea has it
 */
export function withLineFeeds(text) {
  return text.replace(/\r\n?/g, "\n");
}

/**
 * A textarea gives every line end as LF. Only the part that the user has just edited is taken from it.
 * @param {string} previous
 * @param {string} typed
 * @param {number} caret Where the edit ends in `typed`
 * @returns {string}
 */
export function keepingLineEnds(previous, typed, caret) {
  if (!previous.includes("\r")) return typed;
  const units = [...previous.matchAll(/\r\n|[\s\S]/g)].map(String);
  const shown = withLineFeeds(previous);
  let [start, end] = [0, 0];
  while (end < Math.min(shown.length, typed.length - caret) && shown.at(-1 - end) === typed.at(-1 - end)) end++;
  while (start < Math.min(shown.length, typed.length) - end && shown[start] === typed[start]) start++;
  const lineEnd = units.includes("\n") ? "\n" : "\r\n";
  const edited = typed.slice(start, typed.length - end).replaceAll("\n", lineEnd);
  const [head, tail] = [units.slice(0, start).join(""), edited + units.slice(units.length - end).join("")];
  // A lone CR must not join a LF into one line end.
  return head + (head.endsWith("\r") && tail.startsWith("\n") ? "\r" : "") + tail;
}
