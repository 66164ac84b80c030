// The requests of an import. The gateway alone reads the file, so the preview cannot differ from what is stored.

import { pathOfSet } from "./catalog.js";
import { readable } from "./files.js";
import { send, target } from "./request.js";

/**
 * @import {Metadata} from "./catalog.js"
 * @import {Query} from "./request.js"
 * @typedef {{name: string, property: string | null, ignored: boolean}} Column
 * @typedef {{header_line: number, columns: Column[], rows: {line: number, fields: (string | null)[]}[], count: number}} Preview
 *
 * @typedef {object} ImportOptions
 * @property {Map<string, string>} columns The property that the user has chosen for a column, or "" to leave the column out
 * @property {Record<string, string>} parameters Those with an empty value are not sent
 * @property {string[]} nullTexts
 * @property {string} charset
 */

/**
 * @param {ImportOptions} options
 * @returns {Record<string, string>}
 */
export function headersFor({ charset }) {
  return { "Content-Type": charset ? `text/csv; charset=${charset}` : "text/csv" };
}

/**
 * @param {Metadata} set
 * @param {File} file
 * @param {ImportOptions} options
 * @param {number[]} lines Wanted beside the first rows
 * @param {AbortSignal} signal
 * @returns {Promise<Preview>}
 */
export async function loadPreview(set, file, options, lines, signal) {
  const url = target(`$preview/${pathOfSet(set)}`, lines.length > 0 ? [["$lines", lines.join(",")]] : []);
  return (await send(url, { method: "POST", headers: headersFor(options), body: await readable(file), signal })).json();
}

/**
 * @param {Column} column
 * @param {ImportOptions} options
 * @returns {string | undefined} The column's property, or "" if it is left out
 */
export function destinationOf(column, options) {
  return options.columns.get(column.name.trim()) ?? column.property ?? (column.ignored ? "" : undefined);
}

/**
 * @param {Metadata} set
 * @param {Preview} preview
 * @param {ImportOptions} options
 * @returns {string}
 */
export function importTarget(set, preview, { columns, parameters, nullTexts }) {
  /** @type {(name: string) => string} */
  const inQuotes = (name) => (/^[\w/]+$/.test(name) ? name : `"${name.replaceAll('"', '""')}"`);
  /** @type {Query} */
  const query = Object.entries(parameters).flatMap(([name, value]) => (value ? [[name, name === "$upsert" ? "" : value]] : []));
  for (const [name, property] of columns) {
    if (!preview.columns.some((it) => it.name.trim() === name)) continue;
    query.push(property ? ["$map", `${inQuotes(name)}:${inQuotes(property)}`] : ["$ignore", inQuotes(name)]);
  }
  for (const text of nullTexts) query.push(["$null_text", text]);
  return target(pathOfSet(set), query);
}
