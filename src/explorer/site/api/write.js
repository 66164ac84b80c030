// Updates and deletes that do not overwrite a change which the user has not seen.

import { pathOfSet, propertiesNamed } from "./catalog.js";
import { objectOf } from "./json.js";
import { equalTo } from "./query.js";
import { AS_JSON, hasStatus, Problem, send, target } from "./request.js";
import { loadRow, readableProperties } from "./rows.js";
import { kindOf, spaciousTextOf, textOf } from "./values.js";

/**
 * @import {EntitySet, Property} from "./catalog.js"
 * @import {Query} from "./request.js"
 * @import {Stored} from "./rows.js"
 * @typedef {{property: Property, text: string | null, json: string, base: string | null | undefined}} Change With no `base`, it cannot conflict
 */

const MOST_TRIES = 5;
/** A longer value is compared just before the write, and kept out of the URL. */
const LONGEST_CONDITION = 500;

/**
 * @param {Stored} stored
 * @param {Property} property
 * @returns {string | null} What differs once someone has changed the property. For a value that is not shown, only the row's version can tell.
 */
export function baseOf(stored, property) {
  const text = spaciousTextOf(stored.row, property);
  return text === undefined ? stored.version : text;
}

/**
 * @param {Change[]} changes
 * @returns {string}
 */
export function bodyOf(changes) {
  return objectOf(changes.map(({ property, json }) => [property.name, json]));
}

/**
 * Values of other kinds do not always match themselves in a filter.
 * @param {Stored} stored
 * @param {Property[]} properties
 * @returns {Query}
 */
function stillHaving({ row }, properties) {
  return properties.flatMap((property) => {
    const text = textOf(row, property);
    const isPlain = !["json", "other", "bytes"].includes(kindOf(property)) && (text?.length ?? 0) <= LONGEST_CONDITION;
    return text !== undefined && isPlain ? [equalTo(property.name, text)] : [];
  });
}

/**
 * `If-Match` locks the row, which needs a table and the right to update it.
 * @param {EntitySet} set
 * @param {Stored} stored
 * @returns {boolean}
 */
function takesVersion(set, stored) {
  return set.kind === "table" && set.methods.includes("PATCH") && stored.version !== "";
}

/**
 * @param {EntitySet} set
 * @param {string} path
 * @param {Stored} stored
 * @param {Change[]} changes
 * @param {typeof send} transmit
 * @returns {Promise<boolean>} False if the row is no longer as it was
 */
async function updateIfUnchanged(set, path, stored, changes, transmit) {
  const patch = { method: "PATCH", body: bodyOf(changes) };
  if (takesVersion(set, stored)) {
    return transmit(target(path), { ...patch, headers: { ...AS_JSON, "If-Match": stored.version } }).then(
      () => true,
      (error) => (hasStatus(error, 412) ? false : Promise.reject(error)),
    );
  }
  const key = propertiesNamed(set, set.key).map((it) => equalTo(it.name, textOf(stored.row, it) ?? null));
  const conditions = stillHaving(
    stored,
    changes.map((it) => it.property),
  );
  const response = await transmit(target(pathOfSet(set), [...key, ...conditions]), {
    ...patch,
    headers: { ...AS_JSON, Prefer: "max-affected=1" },
  });
  return (await response.json()).count > 0;
}

/**
 * Merges the changes with those that others have made to other fields.
 * @param {EntitySet} set
 * @param {string} path
 * @param {Change[]} changes
 * @param {typeof send} transmit
 * @returns {Promise<Change[]>} The changes to fields that someone else has changed too. If there are any, nothing is stored.
 */
export async function update(set, path, changes, transmit) {
  let previous = "";
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const stored = await loadRow(set, path);
    const pending = changes.filter(({ property, text }) => spaciousTextOf(stored.row, property) !== text);
    const conflicts = pending.filter(({ property, base }) => base !== undefined && baseOf(stored, property) !== base);
    if (pending.length === 0 || conflicts.length > 0) return conflicts;
    if (stored.version === previous && previous !== "") {
      throw new Problem(403, { detail: "The database has left the row as it was. A policy or a trigger may keep you from changing it." });
    }
    if (await updateIfUnchanged(set, path, stored, pending, transmit)) return [];
    previous = stored.version;
  }
  throw new Problem(412, { detail: "Others keep changing the row, so nothing was stored. Try again." });
}

/**
 * @param {EntitySet} set
 * @param {string} path
 * @param {Stored} seen
 * @param {{cascade: boolean, ignored: string[]}} options `ignored` names the properties whose changes the user has accepted
 * @returns {Promise<string[]>} The properties that someone else has changed. If there are any, nothing is deleted.
 */
export async function remove(set, path, seen, { cascade, ignored }) {
  const compared = readableProperties(set).filter((it) => !it.generated && !ignored.includes(it.name));
  /** @type {Query} */
  const query = [["$cascade", `${cascade}`]];
  let canLock = takesVersion(set, seen);
  for (let tries = 0; ; tries++) {
    const stored = await loadRow(set, path);
    const differing = compared.filter((it) => textOf(stored.row, it) !== textOf(seen.row, it));
    if (differing.length > 0) return differing.map((it) => it.name);
    try {
      if (canLock) await send(target(path, query), { method: "DELETE", headers: { "If-Match": stored.version } });
      else await send(target(path, [...query, ...stillHaving(stored, compared)]), { method: "DELETE" });
      return [];
    } catch (error) {
      if (!hasStatus(error, 404, 412)) throw error;
      if (tries === MOST_TRIES)
        throw new Problem(403, { detail: "The database has kept the row. A policy may keep you from deleting it." });
      // A lock finds only the rows that the policy for updates allows.
      canLock &&= error.status === 412;
    }
  }
}
