// From the state of a screen to the query of a request.

import { api } from "./api.js";
import { kindOf, shownProperties } from "./values.js";

/**
 * @import {EntitySet} from "./api.js"
 * @typedef {[string, string][]} Query
 */

export const PAGE_SIZE = 50;
/** The prefix of a column's filter among the keys of the state. */
export const FILTER = "f.";

/**
 * @param {string} name
 * @returns {string}
 */
function quoted(name) {
  const isPlain = /^[a-z_]\w*$/i.test(name) && !/^(null|true|false|not|inf|nan)$/i.test(name);
  return isPlain ? name : `"${name.replaceAll('"', '""')}"`;
}

/**
 * @param {EntitySet} set
 * @returns {Query}
 */
export function selecting(set) {
  const hasBytes = set.properties.some((property) => kindOf(property) === "bytes");
  const names = shownProperties(set).map((property) => quoted(property.name));
  return hasBytes && names.length > 0 ? [["$select", names.join(",")]] : [];
}

/**
 * Bare text in a text column is a case-insensitive substring search. Any other filter goes to the API as it was typed.
 * @param {EntitySet} set
 * @param {URLSearchParams} state
 * @returns {Query}
 */
export function matching(set, state) {
  /** @type {Query} */
  const query = [];
  const containing = [];
  for (const [key, text] of [...state].filter(([key]) => key.startsWith(FILTER))) {
    const name = key.slice(FILTER.length);
    const property = set.properties.find((it) => it.name === name);
    if (property && kindOf(property) === "text" && !/^([=<>]|!=|\$null$)/.test(text)) {
      containing.push(`contains(tolower(${quoted(name)}),tolower('${text.replaceAll("'", "''")}'))`);
    } else {
      query.push([quoted(name), text]);
    }
  }
  if (containing.length > 0) query.push(["$filter", containing.join(" and ")]);
  const [search, sort] = [state.get("search"), state.get("sort")];
  if (search) query.push(["$search", search]);
  if (sort) query.push(["$sort", quoted(sort) + (state.has("down") ? ":desc" : "")]);
  return query;
}

/**
 * @param {URLSearchParams} state
 * @returns {number}
 */
export function offsetOf(state) {
  return Math.max(0, Number.parseInt(state.get("offset") ?? "", 10) || 0);
}

/**
 * `$`, `,` and `:` are left unescaped, so that the URL is readable as an example.
 * @param {string} path
 * @param {Query} query
 * @returns {string}
 */
export function target(path, query) {
  /** @type {(text: string) => string} */
  const encoded = (text) => encodeURIComponent(text).replace(/%(24|2C|3A)/g, decodeURIComponent);
  const pairs = query.map((pair) => pair.map(encoded).join("="));
  return `${api}/${path}${pairs.length > 0 ? `?${pairs.join("&")}` : ""}`;
}
