// A page of rows, with its filters and its order.

import { useEffect, useState } from "preact/hooks";
import { send } from "./api.js";
import { useLoad } from "./load.js";
import { entered, Failure, html, Request, Value } from "./parts.js";
import { FILTER, matching, offsetOf, PAGE_SIZE, selecting, target } from "./query.js";
import { changed, href } from "./route.js";
import { choicesOf, kindOf, parse, pathOfRow, shownProperties } from "./values.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {EntitySet, Index, Property} from "./api.js"
 * @import {Query} from "./query.js"
 * @import {Route} from "./route.js"
 * @import {Row} from "./values.js"
 * @typedef {{rows: Row[], offset: number, count: string | null, isEstimate: boolean, hasNext: boolean}} Page
 */

const MOST_CHARACTERS = 200;
const FILTER_HELP = "A value, or one after =, !=, <, <=, > or >=. $null is null.";

/**
 * @param {string} list
 * @param {number} offset
 * @returns {Promise<Page>}
 */
async function loadPage(list, offset) {
  const response = await send(`${list}&$links`);
  return {
    rows: /** @type {Row[]} */ (parse(await response.text())),
    offset,
    count: response.headers.get("X-dservice-list-count"),
    isEstimate: response.headers.has("X-dservice-list-count-estimated"),
    hasNext: (response.headers.get("Link") ?? "").includes('rel="next"'),
  };
}

/**
 * @param {{index: Index, set: EntitySet, route: Route}} props
 * @returns {View}
 */
export function Grid({ index, set, route }) {
  const [columns, offset] = [shownProperties(set), offsetOf(route.state)];
  const matches = matching(set, route.state);
  /** @type {Query} */
  const paging = [["$limit", `${PAGE_SIZE}`]];
  if (offset > 0) paging.push(["$offset", `${offset}`]);
  const list = target(route.path, [...selecting(set), ...matches, ...paging]);
  const { value: page, error, isBusy, retry } = useLoad(() => loadPage(list, offset), [list]);
  const isNarrowed = [...route.state.keys()].some((key) => key === "search" || key.startsWith(FILTER));
  const rows = page?.rows.map((row) => {
    const path = pathOfRow(set, row);
    return html`<tr>
      <td class="open">${path && html`<a href=${href(path)} aria-label=${`Open ${path}`}>Open</a>`}</td>
      ${columns.map((property) => html`<td class=${kindOf(property)}><${Value} ...${{ index, set, row, property }} most=${MOST_CHARACTERS} /></td>`)}
    </tr>`;
  });
  return html`<div class="toolbar">
      ${columns.some((it) => kindOf(it) === "text") && html`<${StateInput} route=${route} name="search" label="Search the rows" placeholder="Search the rows" />`}
      ${isNarrowed && html`<a href=${href(route.path)}>Clear filters</a>`}
      <span class="gap" />
      <${Download} name=${set.name} list=${target(route.path, [...matches, ["$format", "csv"]])} />
      ${set.methods.includes("POST") && route.segments.length === 1 && html`<a class="button primary" href=${href(route.path, { view: "new" })}>New</a>`}
    </div>
    ${error && html`<${Failure} error=${error} retry=${retry} />`}
    <div class="grid" tabindex="0" aria-busy=${isBusy}>
      <table>
        <thead><tr><td class="open" />${columns.map((property) => html`<${Heading} ...${{ set, route, property }} />`)}</tr></thead>
        <tbody>${rows}</tbody>
      </table>
      ${rows?.length === 0 && html`<p class="quiet empty">${isNarrowed ? "No row matches." : "There are no rows."}</p>`}
    </div>
    ${page && html`<${Pager} route=${route} page=${page} />`}
    <${Request} target=${list} />`;
}

/**
 * @param {{set: EntitySet, route: Route, property: Property}} props
 * @returns {View}
 */
function Heading({ set, route, property }) {
  const { name } = property;
  const order = route.state.get("sort") !== name ? undefined : route.state.has("down") ? "descending" : "ascending";
  const next = { sort: order === "descending" ? "" : name, down: order === "ascending" ? "1" : "", offset: "" };
  return html`<th scope="col" aria-sort=${order}>
    <a href=${changed(route, next)} title=${property.description}>${name}</a>
    <small>${set.key.includes(name) && html`<b>key</b>`}${property.type}</small>
    <${StateInput} route=${route} name=${FILTER + name} label=${`Filter ${name}`} title=${FILTER_HELP} choices=${choicesOf(property)}
      placeholder=${kindOf(property) === "text" ? "contains" : "= < >"} />
  </th>`;
}

/**
 * An input that changes the route when it loses focus, or on Enter.
 * @param {{route: Route, name: string, label: string, placeholder: string, title?: string, choices?: string[]}} props
 * @returns {View}
 */
function StateInput({ route, name, label, placeholder, title, choices }) {
  const applied = route.state.get(name) ?? "";
  const [text, setText] = useState(applied);
  useEffect(() => setText(applied), [applied]);
  /** @type {(event: Event) => void} */
  const apply = (event) => location.assign(changed(route, { [name]: entered(event), offset: "" }));
  if (!choices) {
    return html`<input aria-label=${label} ...${{ placeholder, title }} size="6" value=${text} onChange=${apply}
      onInput=${(/** @type {Event} */ event) => setText(entered(event))} />`;
  }
  return html`<select aria-label=${label} value=${applied} onChange=${apply}>
    <option value="">any</option>
    ${choices.map((choice) => html`<option value=${`=${choice}`}>${choice}</option>`)}
    <option value="$null">null</option>
  </select>`;
}

/**
 * The pager counts rows and not pages, since the gateway may return fewer rows than were asked for.
 * @param {{route: Route, page: Page}} props
 * @returns {View}
 */
function Pager({ route, page: { rows, offset, count, isEstimate, hasNext } }) {
  /** @type {(number: number | string) => string} */
  const written = (number) => BigInt(number).toLocaleString("en");
  const range = rows.length > 0 ? `${written(offset + 1)}–${written(offset + rows.length)}` : "0";
  const step = hasNext ? rows.length : PAGE_SIZE;
  /** @type {(label: string, to: number, isThere: boolean) => View} */
  const link = (label, to, isThere) =>
    html`<a class="button" href=${isThere ? changed(route, { offset: to > 0 ? `${to}` : "" }) : undefined} aria-disabled=${!isThere}>${label}</a>`;
  return html`<nav class="toolbar" aria-label="Pages">
    <span role="status" class="quiet">${range}${count !== null && ` of ${isEstimate ? "about " : ""}${written(count)}`}</span>
    <span class="gap" />
    ${link("First", 0, offset > 0)}${link("Previous", offset - step, offset > 0)}${link("Next", offset + step, hasNext)}
  </nav>`;
}

/**
 * The download is fetched by script, because a plain link could not carry the token.
 * @param {{name: string, list: string}} props
 * @returns {View}
 */
function Download({ name, list }) {
  const [status, setStatus] = useState({ isBusy: false, failure: "" });
  /** @type {() => Promise<void>} */
  const download = async () => {
    setStatus({ isBusy: true, failure: "" });
    try {
      const url = URL.createObjectURL(await (await send(list)).blob());
      Object.assign(document.createElement("a"), { href: url, download: `${name}.csv` }).click();
      URL.revokeObjectURL(url);
      setStatus({ isBusy: false, failure: "" });
    } catch (error) {
      setStatus({ isBusy: false, failure: /** @type {Error} */ (error).message });
    }
  };
  return html`${status.failure && html`<span class="fault" role="alert">${status.failure}</span>`}
    <button type="button" disabled=${status.isBusy} title="All rows that match, not only this page" onClick=${download}>Download CSV</button>`;
}
