// The rows of a file with their faults, and the options that say how to read it.

import { writableProperties } from "../api/catalog.js";
import { destinationOf } from "../api/import.js";
import { kindOf } from "../api/values.js";
import { wording } from "../parts/failure.js";
import { html, Select, withValue } from "../parts/html.js";
import { Table } from "../parts/table.js";
import { Text } from "../parts/value.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {EntitySet} from "../api/catalog.js"
 * @import {ImportOptions, Preview} from "../api/import.js"
 * @import {Fault} from "../api/request.js"
 * @typedef {{options: ImportOptions, change: (changes: Partial<ImportOptions>) => void}} Settings
 */

/** The label and the choices of each parameter. */
const PARAMETERS = new Map(
  Object.entries({
    $upsert: { label: "Existing keys", choices: { "": "Refuse them", true: "Update those rows" } },
    $date_order: { label: "Dates", choices: { "": "Detect", dmy: "Day first", mdy: "Month first", ymd: "Year first" } },
    $decimal: { label: "Decimal mark", choices: { "": "Detect", point: "Point: 1,234.5", comma: "Comma: 1.234,5" } },
    $keep_identity: { label: "Generated keys", choices: { "": "Refuse the file's", true: "Keep the file's" } },
  }),
);

const CHARSETS = [
  "utf-8",
  "windows-1250",
  "windows-1251",
  "windows-1252",
  "windows-1253",
  "windows-1254",
  "macintosh",
  "shift_jis",
  "gbk",
  "big5",
  "euc-kr",
];

/**
 * @param {Settings & {name: string}} props
 * @returns {View}
 */
function Parameter({ name, options, change }) {
  const { label, choices } = PARAMETERS.get(name) ?? { choices: {} };
  return html`<${Select} label=${label} value=${options.parameters[name] ?? ""} choices=${Object.entries(choices)}
    onChange=${(/** @type {string} */ value) => change({ parameters: { ...options.parameters, [name]: value } })} />`;
}

/**
 * @param {EntitySet} set
 * @returns {string[]} The parameters that can matter for the set
 */
function parametersOf(set) {
  /** @type {Record<string, boolean>} */
  const isMoot = {
    $upsert: set.key.length === 0 || !set.methods.includes("PATCH"),
    $keep_identity: !set.properties.some((it) => it.generated),
  };
  return [...PARAMETERS.keys()].filter((name) => !isMoot[name]);
}

/**
 * @param {Settings & {set: EntitySet}} props
 * @returns {View}
 */
export function FileOptions({ set, options, change }) {
  const nulls = options.nullTexts.map(
    (text) => html`<button type="button" aria-label=${`Stop reading “${text}” as null`}
      onClick=${() => change({ nullTexts: options.nullTexts.filter((it) => it !== text) })}>“${text}” is null ✕</button>`,
  );
  return html`<div class="toolbar">
    ${parametersOf(set).map((name) => html`<${Parameter} ...${{ name, options, change }} />`)}
    <${Select} label="Encoding" value=${options.charset} choices=${[["", "Detect"], ...CHARSETS.map((it) => [it, it])]}
      onChange=${(/** @type {string} */ charset) => change({ charset })} />
    ${nulls}
  </div>`;
}

/**
 * @param {Settings & {set: EntitySet, preview: Preview, faults: Fault[]}} props
 * @returns {View}
 */
export function PreviewTable({ set, preview, faults, options, change }) {
  const destinations = preview.columns.map((column) => destinationOf(column, options));
  /** @type {(fault: Fault) => number} -1 for a fault of the whole line */
  const columnOf = ({ line, property }) => {
    if (property === undefined) return -1;
    const unmatched = preview.columns.findIndex((it, place) => destinations[place] === undefined && it.name === property);
    if (line === preview.header_line && unmatched >= 0) return unmatched;
    return destinations.findIndex((it) => it === property || it?.startsWith(`${property}/`));
  };
  /** @type {(fault: Fault, text?: string | null) => View} */
  const remedy = (fault, text) => {
    const { code, parameter, property: name } = fault;
    const upsert = code === "duplicate" && set.key.includes(name ?? "") ? "$upsert" : undefined;
    const settling = parametersOf(set).find((it) => it === (parameter ?? upsert));
    if (settling)
      return (
        faults.find((it) => it.parameter === parameter && it.code === code) === fault &&
        html`<${Parameter} name=${settling} ...${{ options, change }} />`
      );
    const property = set.properties.find((it) => it.name === name);
    if (code !== "invalid_value" || !text || !property?.nullable || kindOf(property) === "text") return undefined;
    return html`<button type="button" onClick=${() => change({ nullTexts: [...options.nullTexts, text] })}>Read “${text.slice(0, 20)}” as null in every column</button>`;
  };
  /** @type {(line: number, column: number, text?: string | null) => View[]} */
  const faultsAt = (line, column, text) =>
    faults
      .filter((it) => it.line === line && columnOf(it) === column)
      .map((it) => html`<div class="cell-fault"><p class="fault">${wording(it)}</p>${remedy(it, text)}</div>`);

  const writable = [...writableProperties(set, "create"), ...set.properties.filter((it) => set.key.includes(it.name))].map((it) => it.name);
  const headings = preview.columns.map(({ name }, place) => {
    const destination = destinations[place];
    const choices = [...new Set([...writable, ...(destination ? [destination] : [])])];
    /** @type {(value: string) => void} */
    const choose = (value) => change({ columns: new Map(options.columns).set(name.trim(), value.slice(1)) });
    return html`<th scope="col">${name || html`<span class="null">no name</span>`}
      <select aria-label=${`Property for ${name}`} aria-invalid=${destination === undefined} value=${destination === undefined ? "" : `=${destination}`}
        onChange=${withValue(choose)}>
        ${destination === undefined && html`<option value="">Choose…</option>`}
        <option value="=">Leave out</option>
        ${choices.map((it) => html`<option value=${`=${it}`}>${it}</option>`)}
      </select>
      ${faultsAt(preview.header_line, place)}
    </th>`;
  });
  const rows = preview.rows.map(({ line, fields }) => {
    const cells = preview.columns.map((_, place) => {
      const own = faultsAt(line, place, fields[place]);
      const value = place < fields.length && html`<${Text} text=${fields[place]} />`;
      return html`<td class=${own.length > 0 ? "faulty" : destinations[place] === "" ? "quiet" : ""}>${value}${own}</td>`;
    });
    const own = faultsAt(line, -1);
    return html`<tr key=${line}><td class=${own.length > 0 ? "faulty" : "line quiet"}>${line}${own}</td>${cells}</tr>`;
  });
  return html`<${Table} label="Rows of the file" head=${html`<th scope="col">Line${faultsAt(preview.header_line, -1)}</th>${headings}`} rows=${rows} />`;
}
