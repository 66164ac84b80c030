// Stores a draft: its files, and then the row.

import { propertiesNamed, writableProperties } from "../api/catalog.js";
import { allFaults } from "../api/faults.js";
import { toBase64, upload } from "../api/files.js";
import { AS_JSON, Problem, send, sendWithProgress, target } from "../api/request.js";
import { kindOf } from "../api/values.js";
import { bodyOf, update } from "../api/write.js";
import { changeEntry, draftOf } from "./drafts.js";
import { changesOf } from "./fields.js";
import { postOnce } from "./once.js";

/**
 * @import {EntitySet, Index} from "../api/catalog.js"
 * @import {Fault} from "../api/request.js"
 * @import {Change} from "../api/write.js"
 * @import {Entry} from "./drafts.js"
 * @import {Field} from "./fields.js"
 * @typedef {{index: Index, set: EntitySet, path: string, screen: string, fields: Field[], isNew: boolean}} Subject
 * @typedef {{location?: string, conflicts?: string[], faults?: Fault[], error?: Error}} Outcome With `location`, the draft is stored
 */

/**
 * An identifier is kept in the draft, so that a second try sends the same body.
 * @param {Subject} subject
 * @param {Map<string, Entry>} entries
 * @param {Change[]} changes
 * @param {(fraction: number) => void} onProgress
 * @returns {Promise<Change[]>}
 */
async function withFiles({ set, screen, isNew }, entries, changes, onProgress) {
  const complete = [];
  for (const change of changes) {
    const { property } = change;
    const entry = entries.get(property.name);
    if (entry?.mode !== "typed" || !entry.file) {
      complete.push(change);
      continue;
    }
    const isInline = kindOf(property) === "bytes";
    const text = isInline ? await toBase64(entry.file) : entry.text || (await upload(set, property, entry.file, onProgress));
    if (!isInline && draftOf(screen).entries.has(property.name)) changeEntry(screen, property.name, { ...entry, text });
    complete.push({ ...change, text, json: JSON.stringify(text) });
    const [name] = propertiesNamed(set, [property.file_name ?? ""]).filter((it) =>
      writableProperties(set, isNew ? "create" : "update").includes(it),
    );
    if (name && !changes.some((it) => it.property === name)) {
      complete.push({ property: name, text: entry.file.name, json: JSON.stringify(entry.file.name), base: undefined });
    }
  }
  return complete;
}

/**
 * @param {Subject} subject
 * @param {(fraction: number) => void} onProgress
 * @returns {Promise<Outcome>}
 */
export async function save(subject, onProgress) {
  const { index, set, path, screen, fields, isNew } = subject;
  const { entries } = draftOf(screen);
  let { changes, faults } = changesOf(fields, entries);
  const method = isNew ? "POST" : "PATCH";
  try {
    changes = await withFiles(subject, entries, changes, onProgress);
    if (faults.length > 0) return { faults: await allFaults(set, method, path, changes, faults) };
    const hasBytes = changes.some((it) => kindOf(it.property) === "bytes" && it.text);
    /** @type {typeof send} */
    const transmit = hasBytes ? (url, options = {}) => sendWithProgress(url, options, onProgress) : send;
    if (!isNew) {
      const conflicts = await update(set, path, changes, transmit);
      return conflicts.length > 0 ? { conflicts: conflicts.map((it) => it.property.name) } : { location: path };
    }
    const response = await postOnce(index, screen, (key) =>
      transmit(target(path), { method, headers: { ...AS_JSON, ...key }, body: bodyOf(changes) }),
    );
    return { location: response.headers.get("Location") ?? "" };
  } catch (error) {
    faults = error instanceof Problem ? error.faults : [];
    for (const [name, entry] of draftOf(screen).entries) {
      if (faults.some((it) => it.code === "unknown_upload" && it.property === name)) changeEntry(screen, name, { ...entry, text: "" });
    }
    return { error: /** @type {Error} */ (error), faults: await allFaults(set, method, path, changes, faults) };
  }
}
