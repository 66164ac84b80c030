// Reads rows with what the explorer shows beside their values: links, the names behind foreign keys, and whether there is a file.

import { freeName, lastSegment, nameProperties, pathOfSet, propertiesNamed } from "./catalog.js";
import { itemsOf, membersOf, objectOf } from "./json.js";
import { quoted } from "./query.js";
import { hasStatus, linkedQuery, send, target } from "./request.js";
import { holdsJson, JSON_NULL, kindOf, textOf } from "./values.js";

/**
 * @import {Association, EntitySet, Metadata, Property} from "./catalog.js"
 * @import {Query} from "./request.js"
 * @import {Row} from "./values.js"
 * @typedef {{row: Row, version: string}} Stored
 * @typedef {{rows: Row[], offset: number, previous: number, count: string | null, isEstimate: boolean, hasNext: boolean}} Page
 */

export const PAGE_SIZE = 50;
const MOST_COMPUTED = 100;

/**
 * @param {Metadata} set
 * @returns {Property[]}
 */
export function readableProperties(set) {
  return set.properties.filter((it) => !it.write_only);
}

/**
 * Bytes are fetched only on request. A row with no key cannot be found again, so it comes with its bytes.
 * @param {Metadata} set
 * @returns {Property[]}
 */
function deferredProperties(set) {
  return readableProperties(set).filter((it) => kindOf(it) === "bytes" && set.key.length > 0 && !set.key.includes(it.name));
}

/**
 * @param {Metadata} set
 * @returns {string[] | undefined} Undefined for all
 */
export function selectedNames(set) {
  const deferred = deferredProperties(set);
  return deferred.length > 0 ? readableProperties(set).flatMap((it) => (deferred.includes(it) ? [] : [it.name])) : undefined;
}

/**
 * @param {string[] | undefined} names
 * @returns {Query}
 */
export function selecting(names) {
  return names ? [["$select", names.map(quoted).join(",")]] : [];
}

/**
 * @param {Metadata} set
 * @param {Property} property
 * @returns {string}
 */
function presenceName(set, property) {
  return freeName(set, `has_${set.properties.indexOf(property)}`);
}

/**
 * @param {EntitySet} set
 * @param {string} path
 * @param {Query} query
 * @param {AbortSignal} [signal]
 * @returns {Promise<Response>}
 */
async function read(set, path, query, signal) {
  const probed = [...deferredProperties(set), ...readableProperties(set).filter(holdsJson)].slice(0, MOST_COMPUTED);
  /** @type {Query} */
  const own = [...query, ["$links", "true"], ...selecting(selectedNames(set)?.concat(probed.map((it) => presenceName(set, it))))];
  if (probed.length > 0) own.push(["$compute", probed.map((it) => `${quoted(it.name)} ne null as ${presenceName(set, it)}`).join(",")]);
  const expansions = [...set.targets].flatMap(([association, other]) => {
    const names = nameProperties(other).map((it) => quoted(it.name));
    return names.length > 0 ? [`${quoted(association.name)}($select=${names.join(",")})`] : [];
  });
  try {
    if (expansions.length > 0) return await send(target(path, [...own, ["$expand", expansions.join(",")]]), { signal });
  } catch (error) {
    // The caller may be able to read the rows and not the names, as when a policy of the target raises an error.
    if (!hasStatus(error, 401, 403, 405, 500)) throw error;
  }
  return send(target(path, own), { signal });
}

/**
 * @param {Metadata} set
 * @param {Row} row
 * @returns {Row}
 */
function withJsonNulls(set, row) {
  for (const property of set.properties.filter(holdsJson)) {
    if (row.get(property.name) === "null" && row.get(presenceName(set, property)) === "true") row.set(property.name, JSON_NULL);
  }
  return row;
}

/**
 * @param {number} offset
 * @returns {Query}
 */
export function paging(offset) {
  /** @type {Query} */
  const query = [["$limit", `${PAGE_SIZE}`]];
  return offset > 0 ? [...query, ["$offset", `${offset}`]] : query;
}

/**
 * @param {Response} response
 * @returns {Promise<Row[]>}
 */
export async function rowsOf(response) {
  return itemsOf(await response.text()).map(membersOf);
}

/**
 * The gateway may have a smaller page than was asked for, so its link says where the previous page starts.
 * @param {Response} response
 * @param {Row[]} rows
 * @param {number} offset
 * @returns {Page}
 */
export function pageOf(response, rows, offset) {
  const hasNext = linkedQuery(response, "next") !== undefined;
  const previous = new URLSearchParams(linkedQuery(response, "prev")).get("$offset") ?? offset - Math.max(1, rows.length);
  return {
    rows,
    offset,
    previous: Math.max(0, Number(previous)),
    hasNext,
    count: response.headers.get("X-dservice-list-count"),
    isEstimate: response.headers.has("X-dservice-list-count-estimated"),
  };
}

/**
 * @param {EntitySet} set
 * @param {string} path
 * @param {Query} matches
 * @param {number} offset
 * @param {AbortSignal} signal
 * @returns {Promise<Page>}
 */
export async function loadPage(set, path, matches, offset, signal) {
  const response = await read(set, path, [...matches, ...paging(offset)], signal);
  return pageOf(
    response,
    (await rowsOf(response)).map((row) => withJsonNulls(set, row)),
    offset,
  );
}

/**
 * @param {EntitySet} set
 * @param {string} path
 * @param {AbortSignal} [signal]
 * @returns {Promise<Stored>}
 */
export async function loadRow(set, path, signal) {
  const response = await read(set, path, [], signal);
  // A proxy that compresses makes an ETag weak, but the version in the tag is still valid.
  return { row: withJsonNulls(set, membersOf(await response.text())), version: response.headers.get("ETag")?.replace(/^W\//, "") ?? "" };
}

/**
 * @param {Metadata} set
 * @param {Row} row
 * @returns {string | undefined} Undefined if the set has no key
 */
export function pathOfRow(set, row) {
  const key = lastSegment(JSON.parse(row.get(freeName(set, "links", "$")) ?? "[]"));
  return key === undefined ? undefined : `${pathOfSet(set)}/${key}`;
}

/**
 * @param {Metadata} set
 * @param {Row} row
 * @returns {string} An object, as JSON
 */
export function keyOf(set, row) {
  return objectOf([...row].filter(([name]) => set.key.includes(name)));
}

/**
 * @param {Metadata} set
 * @param {Row} row
 * @returns {string}
 */
export function keyTextOf(set, row) {
  return propertiesNamed(set, set.key)
    .map((it) => textOf(row, it))
    .join(", ");
}

/**
 * @param {Metadata} set
 * @param {Row} row
 * @returns {string}
 */
export function nameOf(set, row) {
  return nameProperties(set)
    .map((it) => textOf(row, it)?.trim())
    .filter(Boolean)
    .join(" ");
}

/**
 * @param {EntitySet} set
 * @param {Row} row
 * @param {Association} association
 * @returns {string}
 */
export function nameOfTarget(set, row, association) {
  const other = set.targets.get(association);
  return other ? nameOf(other, membersOf(row.get(association.name) ?? "null")) : "";
}

/**
 * @param {Metadata} set
 * @param {Property} property
 * @returns {Association | undefined} The foreign key that ends in the property
 */
export function foreignKeyOf(set, property) {
  return set.associations.find((it) => it.kind === "many_to_one" && it.properties.at(-1) === property.name);
}

/**
 * @param {Metadata} set
 * @param {Row} row
 * @param {Property} property
 * @returns {boolean}
 */
export function isNull(set, row, property) {
  return row.has(property.name) ? row.get(property.name) === "null" : row.get(presenceName(set, property)) === "false";
}
