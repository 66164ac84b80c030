// Converts values between JSON and text. No number passes through a float.

import { lastSegment, pathOfSet } from "./api.js";

/**
 * @import {EntitySet, Link, Property} from "./api.js"
 * @typedef {Record<string, unknown>} Row
 * @typedef {"boolean" | "bytes" | "enum" | "json" | "number" | "text" | "other"} Kind
 * @typedef {{rawJSON(text: string): unknown,
 *   parse(text: string, reviver: (key: string, value: unknown, context: {source: string}) => unknown): unknown}} ExactJson
 */

const exactJson = /** @type {ExactJson} */ (/** @type {unknown} */ (JSON));
export const keepsDigits = "rawJSON" in JSON;

/** @type {[Kind, RegExp][]} */
const KINDS = [
  ["json", /\[\]$|^(jsonb?|hstore|vector|halfvec|geometry|geography)\b/],
  ["boolean", /^boolean$/],
  ["bytes", /^bytea$/],
  ["number", /^(smallint|integer|bigint|numeric|real|double precision|money)\b/],
  ["text", /^(text|character|citext|name)\b/],
];

/**
 * @param {string} json
 * @returns {unknown}
 */
export function parse(json) {
  return exactJson.parse(json, (_, value, context) => (typeof value === "number" ? exactJson.rawJSON(context.source) : value));
}

/**
 * @param {Property} property
 * @returns {Kind}
 */
export function kindOf(property) {
  const kind = KINDS.find(([, pattern]) => pattern.test(property.type))?.[0] ?? "other";
  return property.labels && kind !== "json" ? "enum" : kind;
}

/**
 * @param {Property} property
 * @returns {string[] | undefined}
 */
export function choicesOf(property) {
  const kind = kindOf(property);
  return kind === "boolean" ? ["true", "false"] : kind === "enum" ? property.labels : undefined;
}

/**
 * @param {Property} property
 * @param {unknown} value
 * @param {number} [indent]
 * @returns {string}
 */
export function toText(property, value, indent = 0) {
  return typeof value === "string" && kindOf(property) !== "json" ? value : JSON.stringify(value, null, indent);
}

/**
 * The gateway takes any scalar as a string. JSON is sent as it was typed. Throws if that JSON is invalid.
 * @param {Property} property
 * @param {string} text
 * @returns {string}
 */
export function toJson(property, text) {
  const isComposite = kindOf(property) === "other" && /^\s*\{\s*"/.test(text);
  if (kindOf(property) !== "json" && !isComposite) return JSON.stringify(text);
  JSON.parse(text);
  return text;
}

/**
 * @param {EntitySet} set
 * @returns {Property[]} The properties that are worth fetching for display
 */
export function shownProperties(set) {
  return set.properties.filter((property) => !property.write_only && kindOf(property) !== "bytes");
}

/**
 * @param {EntitySet} set
 * @param {Row} row A row that was read with `$links`
 * @returns {string | undefined} Undefined if the set has no key
 */
export function pathOfRow(set, row) {
  let member = "links";
  while ([...set.properties, ...set.associations].some((it) => it.name === member)) member = `$${member}`;
  const key = lastSegment(/** @type {Link[]} */ (row[member] ?? []));
  return key === undefined ? undefined : `${pathOfSet(set)}/${key}`;
}
