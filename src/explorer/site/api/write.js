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
 * @typedef {"version" | "values" | "plain values"} Guard
 */

const MOST_TRIES = 5;
/** A longer URL goes in the body of a batch, which has a limit too. A value that does not fit is only compared just before the write. */
const [LONGEST_URL, LONGEST_CONDITIONS] = [4000, 500_000];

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
 * @param {Stored} stored
 * @param {Property[]} properties
 * @param {Guard} guard
 * @returns {Query}
 */
function stillHaving({ row }, properties, guard) {
  let room = LONGEST_CONDITIONS;
  return properties.flatMap((property) => {
    const text = textOf(row, property);
    if (text === undefined || (guard === "plain values" && ["json", "other"].includes(kindOf(property)))) return [];
    const length = encodeURIComponent(text?.toWellFormed() ?? "").length;
    if (length > room) return [];
    room -= length;
    return [equalTo(property.name, text)];
  });
}

/**
 * `If-Match` locks the row, which needs the right to update it and a view that can be locked. And a few values do not match themselves in a filter.
 * @param {EntitySet} set
 * @param {Stored} stored
 * @returns {Guard[]} The ways to notice another's change, from the best on
 */
function guardsFor(set, stored) {
  return set.methods.includes("PATCH") && stored.version !== "" ? ["version", "values", "plain values"] : ["values", "plain values"];
}

/**
 * @param {unknown} error
 * @param {Guard} guard
 * @returns {boolean} Whether the write has failed only for its guard
 */
function isGuardsFailure(error, guard) {
  if (!(error instanceof Problem) || error.faults.some((it) => it.property)) return false;
  const isUnfit =
    guard === "version" ? error.code === "invalid_parameter" : guard === "values" && error.status === 400 && error.code !== "rejected";
  return isUnfit || error.status === 404 || error.status === 412;
}

/**
 * @param {string} path
 * @param {Query} query
 * @param {{method: string, headers?: Record<string, string>, body?: string}} options
 * @param {typeof send} transmit
 * @returns {Promise<{count?: number}>}
 */
async function sendAnyLength(path, query, { method, headers, body }, transmit) {
  const url = target(path, query);
  if (url.length <= LONGEST_URL) return JSON.parse((await (await transmit(url, { method, headers, body })).text()) || "{}");
  const request = JSON.stringify({ method, url: url.slice(target("").length), headers }).replace(/\}$/, () =>
    body ? `, "body": ${body}}` : "}",
  );
  const answer = await transmit(target("$batch"), { method: "POST", headers: AS_JSON, body: `{"requests": [${request}]}` });
  return (await answer.json()).responses[0].body ?? {};
}

/**
 * @param {EntitySet} set
 * @param {string} path
 * @param {Stored} stored
 * @param {Change[]} changes
 * @param {Guard} guard
 * @param {typeof send} transmit
 * @returns {Promise<boolean>} False if the guard has kept the write from being stored
 */
async function updateIfUnchanged(set, path, stored, changes, guard, transmit) {
  const patch = { method: "PATCH", body: bodyOf(changes) };
  try {
    if (guard === "version") return (await transmit(target(path), { ...patch, headers: { ...AS_JSON, "If-Match": stored.version } })).ok;
    const key = propertiesNamed(set, set.key).map((it) => equalTo(it.name, textOf(stored.row, it) ?? null));
    const query = [
      ...key,
      ...stillHaving(
        stored,
        changes.map((it) => it.property),
        guard,
      ),
    ];
    return (
      (await sendAnyLength(pathOfSet(set), query, { ...patch, headers: { ...AS_JSON, Prefer: "max-affected=1" } }, transmit)).count === 1
    );
  } catch (error) {
    if (isGuardsFailure(error, guard)) return false;
    throw error;
  }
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
  /** @type {Guard[]} */
  let guards = [];
  let previous;
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const stored = await loadRow(set, path);
    const pending = changes.filter(({ property, text }) => spaciousTextOf(stored.row, property) !== text);
    const conflicts = pending.filter(({ property, base }) => base !== undefined && baseOf(stored, property) !== base);
    if (pending.length === 0 || conflicts.length > 0) return conflicts;

    // A write by key takes null to mean the same as a stored JSON null.
    const clearsJsonNull = pending.some(
      (it) => it.text === null && textOf(stored.row, it.property) === "null" && kindOf(it.property) === "json",
    );
    if (previous === undefined) guards = guardsFor(set, stored).filter((it) => !(clearsJsonNull && it === "version"));
    else if (previous === stored.version || set.kind !== "table") guards.shift();
    if (guards.length === 0)
      throw new Problem(403, { detail: "The database has left the row as it was. A policy or a trigger may keep you from changing it." });
    if (await updateIfUnchanged(set, path, stored, pending, guards[0], transmit)) return [];
    previous = stored.version;
  }
  throw new Problem(412, { detail: "Others keep changing the row, so nothing was stored. Try again." });
}

/**
 * @param {EntitySet} set
 * @param {string} path
 * @param {Stored} seen
 * @param {{cascade?: boolean, ignored: string[]}} options With no `cascade`, the gateway's setting decides. `ignored` names the
 * properties whose changes the user has accepted
 * @returns {Promise<string[]>} The properties that someone else has changed. If there are any, nothing is deleted.
 */
export async function remove(set, path, seen, { cascade, ignored }) {
  const compared = readableProperties(set).filter((it) => !it.generated && !ignored.includes(it.name));
  /** @type {Query} */
  const query = cascade === undefined ? [] : [["$cascade", `${cascade}`]];
  for (const guard of guardsFor(set, seen)) {
    const stored = await loadRow(set, path);
    const differing = compared.filter((it) => textOf(stored.row, it) !== textOf(seen.row, it));
    if (differing.length > 0) return differing.map((it) => it.name);
    try {
      if (guard === "version") await send(target(path, query), { method: "DELETE", headers: { "If-Match": stored.version } });
      else await sendAnyLength(path, [...query, ...stillHaving(stored, compared, guard)], { method: "DELETE" }, send);
      return [];
    } catch (error) {
      if (error instanceof Problem && error.isUnconfirmed && (await isGone(path))) return [];
      if (!isGuardsFailure(error, guard)) throw error;
    }
  }
  throw new Problem(403, { detail: "The database has kept the row. A policy may keep you from deleting it." });
}

/**
 * @param {string} path
 * @returns {Promise<boolean>}
 */
function isGone(path) {
  return send(target(path), { method: "HEAD" }).then(
    () => false,
    (error) => hasStatus(error, 404),
  );
}
