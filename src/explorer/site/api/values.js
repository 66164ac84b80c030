// Converts values between JSON and text. No number passes through a float.

import { indented } from "./json.js";

/**
 * @import {Property} from "./catalog.js"
 * @typedef {Map<string, string>} Row The JSON text of each member
 * @typedef {"boolean" | "bytes" | "enum" | "json" | "number" | "text" | "time" | "other"} Kind
 */

/** Stands in a row for JSON's null, which an answer writes as it writes SQL's. */
export const JSON_NULL = " null";

/** @type {[Kind, RegExp][]} */
const KINDS = [
  ["json", /\[\]$|^(jsonb?|hstore|vector|halfvec|geometry|geography)\b/],
  ["boolean", /^boolean$/],
  ["bytes", /^bytea$/],
  ["number", /^(smallint|integer|bigint|numeric|real|double precision|money)\b/],
  ["text", /^(text|character|citext|name)\b/],
  ["time", /^(date|timestamp|timestamptz)\b/],
];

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
 * @returns {boolean}
 */
export function holdsFile(property) {
  return property.file === true || kindOf(property) === "bytes";
}

/**
 * @param {Property} property
 * @returns {boolean}
 */
export function holdsJson(property) {
  return /^jsonb?$/.test(property.type);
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
 * @param {Row} row
 * @param {Property} property
 * @returns {string | null | undefined} Undefined if the row does not show the property
 */
export function textOf(row, property) {
  const json = row.get(property.name);
  if (json === undefined) return undefined;
  if (json === "null") return null;
  if (json === JSON_NULL) return "null";
  return json.startsWith('"') && kindOf(property) !== "json" ? JSON.parse(json) : json;
}

/**
 * Only `jsonb` is laid out, because PostgreSQL keeps no layout for it.
 * @param {Row} row
 * @param {Property} property
 * @returns {string | null | undefined}
 */
export function spaciousTextOf(row, property) {
  const text = textOf(row, property);
  return text && property.type === "jsonb" ? indented(text) : text;
}

/**
 * The gateway takes any scalar as a string. JSON is sent as it was typed. Throws if that JSON is invalid.
 * @param {Property} property
 * @param {string | null} text
 * @returns {string}
 */
export function toJson(property, text) {
  const isComposite = kindOf(property) === "other" && /^\s*\{\s*"/.test(text ?? "");
  if (text === null || (kindOf(property) !== "json" && !isComposite)) return JSON.stringify(text);
  JSON.parse(text);
  return text;
}

/**
 * @param {number | string} count
 * @param {string} [noun] Its plural ends in s
 * @returns {string}
 */
export function counted(count, noun) {
  const number = BigInt(count).toLocaleString("en");
  return noun ? `${number} ${noun}${number === "1" ? "" : "s"}` : number;
}
