// Finds one row of a set by its name or its key.

import { useEffect, useState } from "preact/hooks";
import { nameProperties, pathOfSet, propertiesNamed } from "../api/catalog.js";
import { constant, containing, quoted } from "../api/query.js";
import { linkedQuery, send, target } from "../api/request.js";
import { keyTextOf, nameOf, rowsOf, selecting } from "../api/rows.js";
import { kindOf } from "../api/values.js";
import { useLoad } from "../state/load.js";
import { Dialog } from "./dialog.js";
import { Failure, pending } from "./failure.js";
import { html, onSubmit, withValue } from "./html.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {Metadata} from "../api/catalog.js"
 * @import {Query} from "../api/request.js"
 * @import {Row} from "../api/values.js"
 */

const PAUSE_MS = 200;
const MOST_WORDS = 8;

/**
 * Each word must be in the name, or be a part of the key. A row whose key is the very text comes first.
 * @param {Metadata} set
 * @param {string[]} wanted
 * @param {string} text
 * @returns {Query}
 */
function searching(set, wanted, text) {
  const [names, key] = [nameProperties(set), propertiesNamed(set, [...new Set([...set.key, ...wanted])])];
  const words = text
    .split(/[\s,]+/)
    .filter(Boolean)
    .slice(0, MOST_WORDS);
  /** @type {(word: string) => string[]} */
  const keyTests = (word) =>
    key.flatMap((it) => {
      if (kindOf(it) === "number") return /^-?\d{1,18}$/.test(word) ? [`cast(${quoted(it.name)},numeric) eq ${word}`] : [];
      return kindOf(it) === "text" || it.type === "uuid"
        ? [`ilike(cast(${quoted(it.name)},text),${constant(containing(word).slice(1))})`]
        : [];
    });
  const tests = words.map((word) => [...names.map((it) => `ilike(${quoted(it.name)},${constant(containing(word))})`), ...keyTests(word)]);
  const byKey = words.length === 1 ? keyTests(words[0]).map((test) => `case(${test}:0,true:1)`) : [];
  const sort = [...byKey, ...names.map((it) => quoted(it.name))].join(",");
  /** @type {Query} */
  const query = [...selecting([...new Set([...key, ...names])].map((it) => it.name)), ["$limit", "20"], ["$count", "false"]];
  if (tests.length > 0) query.push(["$filter", tests.map((it) => `(${it.join(" or ") || "false"})`).join(" and ")]);
  if (sort) query.push(["$sort", sort]);
  return query;
}

/**
 * @param {{title: string, note?: string, set: Metadata, wanted: string[], filters: Query, error?: Error, onPick: (row: Row) => void, onClose: () => void}} props
 *   The row has the set's key and the `wanted` properties
 * @returns {View}
 */
export function Picker({ title, note, set, wanted, filters, error, onPick, onClose }) {
  const [text, setText] = useState("");
  const [search, setSearch] = useState("");
  useEffect(() => {
    const timer = setTimeout(() => setSearch(text), PAUSE_MS);
    return () => clearTimeout(timer);
  }, [text]);
  const loading = useLoad(
    async (signal) => {
      const response = await send(target(pathOfSet(set), [...filters, ...searching(set, wanted, search)]), { signal });
      return { rows: await rowsOf(response), hasMore: linkedQuery(response, "next") !== undefined };
    },
    [search],
  );
  const [rows, isCurrent] = [loading.value?.rows, !loading.isBusy && search === text];
  const choices = rows?.map(
    (row) => html`<li><button type="button" onClick=${() => onPick(row)}>
      <span>${nameOf(set, row).slice(0, 120)}</span> <small>${keyTextOf({ ...set, key: set.key.length > 0 ? set.key : wanted }, row)}</small>
    </button></li>`,
  );
  return html`<${Dialog} title=${title} onClose=${onClose}>
    ${note && html`<p class="quiet">${note}</p>`}
    <form onSubmit=${onSubmit(() => isCurrent && rows?.[0] && onPick(rows[0]))}>
      <input type="search" aria-label=${`Search ${set.name}`} placeholder="Search by name or key" value=${text} onInput=${withValue(setText)} />
    </form>
    ${error && html`<${Failure} error=${error} />`}
    ${choices ? html`<ul class="choices" aria-busy=${!isCurrent}>${choices}</ul>` : pending(loading)}
    <div class="toolbar">
      <span class="quiet" role="status">${rows?.length === 0 ? "No row matches." : loading.value?.hasMore && "There are more. Type to find them."}</span>
      <span class="gap" />
      <button type="button" onClick=${onClose}>Cancel</button>
    </div>
  <//>`;
}
