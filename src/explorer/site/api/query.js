// From the state of a screen to the query of a request.

import { kindOf } from "./values.js";

/**
 * @import {Metadata, Property} from "./catalog.js"
 * @import {Query} from "./request.js"
 * @typedef {"eq" | "ne" | "gt" | "ge" | "lt" | "le"} Comparison
 * @typedef {{name: string, operator: Comparison | "ilike", value: string | null} | {name: string, operator: "outside", from: string, to: string}} Condition
 */

/** The prefix of a column's filter among the keys of the state. */
export const FILTER = "f.";

const MOST_SCAN_TERMS = 100;

/** @type {Record<Comparison, string>} */
const SIGNS = { ne: "!=", ge: ">=", le: "<=", gt: ">", lt: "<", eq: "=" };

/**
 * @param {string} name
 * @returns {string}
 */
export function quoted(name) {
  const isPlain = /^[a-z_]\w*$/i.test(name) && !/^(null|true|false|not|inf|nan|_)$/i.test(name);
  return isPlain ? name : `"${name.replaceAll('"', '""')}"`;
}

/**
 * @param {string} text
 * @returns {string} A constant of any type, in an expression
 */
export function constant(text) {
  return `'${text.replaceAll("'", "''")}'`;
}

/**
 * @param {string} text
 * @returns {string} A pattern for `ilike`
 */
export function containing(text) {
  return `%${text.replace(/[%_\\]/g, "\\$&")}%`;
}

/**
 * @param {string} name
 * @param {string | null} value
 * @returns {[string, string]}
 */
export function equalTo(name, value) {
  return [quoted(name), value === null ? "$null" : `=${value}`];
}

/**
 * @param {string} text
 * @returns {{from: string, to: string} | undefined} The first day of the year, month or day that the text names, and the day after it
 */
function periodOf(text) {
  const [, year, month, day] = /^(\d{4})(?:-(\d\d?)(?:-(\d\d?))?)?$/.exec(text.trim()) ?? [];
  const from = `${year}-${(month ?? "1").padStart(2, "0")}-${(day ?? "1").padStart(2, "0")}`;
  const date = new Date(from);
  if (year === undefined || date.toJSON()?.slice(0, 10) !== from) return undefined;
  date.setUTCFullYear(
    date.getUTCFullYear() + (month ? 0 : 1),
    date.getUTCMonth() + (month && !day ? 1 : 0),
    date.getUTCDate() + (day ? 1 : 0),
  );
  return { from, to: date.toJSON().split("T")[0] };
}

/**
 * @param {string} name
 * @param {Property | undefined} property
 * @param {string} text What is in the column's filter box
 * @returns {Condition[]}
 */
function conditionsFor(name, property, text) {
  const kind = property && kindOf(property);
  const signed = /** @type {[Comparison, string][]} */ (Object.entries(SIGNS)).find(([, sign]) => text.startsWith(sign));
  const [operator, sign] = signed ?? ["eq", ""];
  const rest = text.slice(sign.length);
  const value = sign === "=" && (kind === "text" || kind === "enum") ? rest : rest.trim();
  if (value === "$null" && sign !== "=") return [{ name, operator, value: null }];
  if (kind === "text" && !signed) return [{ name, operator: "ilike", value: containing(text) }];
  const period = kind === "time" ? periodOf(value) : undefined;
  if (!period) return [{ name, operator, value }];
  /** @type {(operator: Comparison, value: string) => Condition} */
  const bound = (operator, value) => ({ name, operator, value });
  /** @type {Record<Comparison, Condition[]>} */
  const byOperator = {
    eq: [bound("ge", period.from), bound("lt", period.to)],
    ne: [{ name, operator: "outside", ...period }],
    ge: [bound("ge", period.from)],
    gt: [bound("ge", period.to)],
    le: [bound("lt", period.to)],
    lt: [bound("lt", period.from)],
  };
  return byOperator[operator];
}

/**
 * @param {Metadata} set
 * @param {URLSearchParams} state
 * @returns {Condition[]}
 */
export function conditionsOf(set, state) {
  return [...state].flatMap(([key, text]) => {
    const name = key.slice(FILTER.length);
    const property = set.properties.find((it) => it.name === name);
    return key.startsWith(FILTER) ? conditionsFor(name, property, text) : [];
  });
}

/**
 * @param {Metadata} set
 * @param {URLSearchParams} state
 * @returns {{patterns: string[], names: string[]} | undefined} Undefined if the search is for `$search` alone, as one with a phrase or an `or` is
 */
function wordStarts(set, state) {
  const search = state.get("search")?.trim() ?? "";
  const names = set.properties.filter((it) => kindOf(it) === "text" && !it.write_only && !it.file).map((it) => it.name);
  const words = search.split(/\s+/).filter(Boolean);
  const terms = words.length * names.length;
  if (terms === 0 || terms > MOST_SCAN_TERMS || /"|(^|\s)(-\S|(or|OR|AND|NOT)\s)/.test(search)) return undefined;
  return {
    names,
    patterns: words.map((word) => `(?i)${/^[\p{L}\p{N}]/u.test(word) ? "\\m" : ""}${word.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&")}`),
  };
}

/**
 * A set with a `tsvector` is searched by that first, since it may have an index.
 * @param {Metadata} set
 * @param {URLSearchParams} state
 * @returns {{patterns: string[], names: string[]} | undefined} Each pattern must match in one of these properties
 */
export function scanOf(set, state) {
  return state.has("scan") || !set.properties.some((it) => it.type === "tsvector") ? wordStarts(set, state) : undefined;
}

/**
 * @param {Metadata} set
 * @param {URLSearchParams} state
 * @returns {boolean}
 */
export function canScanInstead(set, state) {
  return !scanOf(set, state) && wordStarts(set, state) !== undefined;
}

/**
 * @param {Metadata} set
 * @param {URLSearchParams} state
 * @returns {{simple: Query, expression: string}} The filters and the search that are parameters of their own, and the rest
 */
export function filtersOf(set, state) {
  /** @type {Query} */
  const simple = [];
  const terms = [];
  for (const condition of conditionsOf(set, state)) {
    const name = quoted(condition.name);
    if (condition.operator === "outside")
      terms.push(`not (${name} ge ${constant(condition.from)} and ${name} lt ${constant(condition.to)})`);
    else if (condition.operator === "ilike") terms.push(`ilike(${name},${constant(condition.value ?? "")})`);
    else if (condition.operator === "eq") simple.push(equalTo(condition.name, condition.value));
    else simple.push([name, SIGNS[condition.operator] + (condition.value ?? "$null")]);
  }
  const search = state.get("search")?.trim();
  const scan = scanOf(set, state);
  for (const pattern of scan?.patterns ?? []) {
    terms.push(`(${scan?.names.map((name) => `matchespattern(${quoted(name)},${constant(pattern)})`).join(" or ")})`);
  }
  if (search && !scan) simple.push(["$search", search], ["$search_prefix", "true"]);
  return { simple, expression: terms.join(" and ") };
}

/**
 * @param {Metadata} set
 * @param {URLSearchParams} state
 * @returns {Query} The filters, the search and the order
 */
export function matching(set, state) {
  const { simple: query, expression } = filtersOf(set, state);
  const sort = state.get("sort");
  if (expression) query.push(["$filter", expression]);
  if (sort) query.push(["$sort", quoted(sort) + (state.has("down") ? ":desc" : "")]);
  return query;
}

/**
 * @param {URLSearchParams} state
 * @returns {boolean}
 */
export function isNarrowed(state) {
  return [...state.keys()].some((key) => key === "search" || key.startsWith(FILTER));
}

/**
 * @param {URLSearchParams} state
 * @returns {number}
 */
export function offsetOf(state) {
  return Math.max(0, Number.parseInt(state.get("offset") ?? "", 10) || 0);
}
