// A request as a person would write it, for curl and for the TypeScript client.

import { propertiesNamed } from "./catalog.js";
import { conditionsOf, offsetOf, scanOf } from "./query.js";
import { authorization, root } from "./request.js";
import { PAGE_SIZE, selectedNames } from "./rows.js";
import { kindOf, textOf } from "./values.js";

/**
 * @import {Metadata, Property} from "./catalog.js"
 * @import {Row} from "./values.js"
 * @import {Change} from "./write.js"
 */

/** @type {Record<string, string>} */
const CLIENT_OPERATORS = { ge: "gte", le: "lte" };

/**
 * @param {string} text
 * @returns {string}
 */
export function forShell(text) {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/**
 * The command leaves out the credentials, as such commands get pasted into chats.
 * @param {string} url
 * @param {string[]} [flags]
 * @returns {string}
 */
export function curl(url, flags = []) {
  const scheme = authorization().split(" ")[0];
  const credentials = scheme === "Basic" ? '--user "$NAME:$PASSWORD"' : scheme && '-H "Authorization: Bearer $TOKEN"';
  // In a path, a quote is the syntax of a key, and must stay a quote.
  const readable = url.replace(/\?.*/, (query) => query.replaceAll("'", "%27"));
  return ["curl", forShell(root + readable), ...flags, credentials].filter(Boolean).join(" ");
}

/**
 * @param {Change} change
 * @returns {boolean}
 */
function isWithheld({ property, text }) {
  return text !== null && (property.write_only === true || property.file === true || kindOf(property) === "bytes");
}

/**
 * @param {string} method
 * @param {Change[]} changes
 * @returns {string[]}
 */
export function jsonFlags(method, changes) {
  const members = changes.map(
    (it) => `${JSON.stringify(it.property.name)}: ${isWithheld(it) ? '"…"' : it.json.replace(/[\r\n]+\s*/g, " ")}`,
  );
  return [...(method === "POST" ? [] : ["-X", method]), "--json", forShell(`{${members.join(", ")}}`)];
}

/**
 * @param {string} name
 * @returns {boolean}
 */
function isIdentifier(name) {
  return /^[a-z_$][\w$]*$/i.test(name) && name !== "__proto__";
}

/**
 * @param {string[]} names
 * @returns {string}
 */
export function member(...names) {
  return `api${names.map((name) => (isIdentifier(name) ? `.${name}` : `[${JSON.stringify(name)}]`)).join("")}`;
}

/**
 * @param {[string, string | undefined][]} members Those with no value are left out
 * @returns {string}
 */
function object(members) {
  const written = members.flatMap(([name, value]) =>
    value ? [`${isIdentifier(name) ? name : `[${JSON.stringify(name)}]`}: ${value}`] : [],
  );
  return written.length > 0 ? `{ ${written.join(", ")} }` : "{}";
}

/**
 * @param {Property | undefined} property
 * @param {string | null} text
 * @returns {string}
 */
function literal(property, text) {
  if (text === null || !property) return JSON.stringify(text);
  const isNumber = /^(smallint|integer|real|double precision)$/.test(property.type) && /^-?(0|[1-9]\d*)(\.\d+)?$/.test(text);
  const isBoolean = kindOf(property) === "boolean" && /^(true|false)$/.test(text);
  if (isNumber || isBoolean) return text;
  try {
    if (kindOf(property) === "json") return JSON.stringify(JSON.parse(text));
  } catch {
    // The gateway says what is wrong with the text.
  }
  return JSON.stringify(text);
}

/**
 * @param {Change[]} changes
 * @returns {string}
 */
export function valuesLiteral(changes) {
  return object(changes.map((it) => [it.property.name, isWithheld(it) ? '"…"' : literal(it.property, it.text)]));
}

/**
 * @param {Metadata} set
 * @param {Row} row
 * @returns {string}
 */
export function keyLiteral(set, row) {
  /** @type {[string, string][]} */
  const parts = propertiesNamed(set, set.key).map((it) => [it.name, literal(it, textOf(row, it) ?? null)]);
  return parts.length === 1 ? parts[0][1] : object(parts);
}

/**
 * @param {Metadata} set
 * @param {URLSearchParams} state
 * @returns {string}
 */
export function listOptions(set, state) {
  const conditions = conditionsOf(set, state).map((condition) => {
    const [property] = propertiesNamed(set, [condition.name]);
    /** @type {(tests: [string, string | null][]) => string} */
    const tested = (tests) => object([[condition.name, object(tests.map(([operator, text]) => [operator, literal(property, text)]))]]);
    if (condition.operator !== "outside") return tested([[CLIENT_OPERATORS[condition.operator] ?? condition.operator, condition.value]]);
    return object([["$not", tested(Object.entries({ gte: condition.from, lt: condition.to }))]]);
  });
  const scan = scanOf(set, state);
  for (const pattern of scan?.patterns ?? []) {
    conditions.push(
      `{ $or: [${scan?.names.map((name) => object([[name, object([["matchesPattern", JSON.stringify(pattern)]])]])).join(", ")}] }`,
    );
  }
  const [select, search, sort, offset] = [selectedNames(set), scan ? "" : state.get("search")?.trim(), state.get("sort"), offsetOf(state)];
  return object([
    ["select", select && JSON.stringify(select)],
    ["where", conditions.length > 1 ? `{ $and: [${conditions.join(", ")}] }` : conditions[0]],
    ["search", search && JSON.stringify(search)],
    ["searchPrefix", search && "true"],
    ["sort", sort ? object([[sort, state.has("down") ? '"desc"' : '"asc"']]) : undefined],
    ["limit", `${PAGE_SIZE}`],
    ["offset", offset > 0 ? `${offset}` : undefined],
  ]);
}
