// A page of rows, with its filters and its order.

import { useEffect, useRef } from "preact/hooks";
import { exportCsv } from "../api/export.js";
import { watch } from "../api/live.js";
import { canScanInstead, FILTER, isNarrowed, matching, offsetOf } from "../api/query.js";
import { target } from "../api/request.js";
import { foreignKeyOf, loadPage, paging, pathOfRow, readableProperties, selectedNames, selecting } from "../api/rows.js";
import { listOptions, member } from "../api/snippets.js";
import { choicesOf, holdsFile, kindOf } from "../api/values.js";
import { Failure } from "../parts/failure.js";
import { Download } from "../parts/file.js";
import { html, withValue } from "../parts/html.js";
import { Pager } from "../parts/pager.js";
import { Request } from "../parts/request.js";
import { Table } from "../parts/table.js";
import { Value } from "../parts/value.js";
import { revision } from "../state/activity.js";
import { useLoad } from "../state/load.js";
import { changed, changeRoute, decoded, finishTyping, href, rememberList, replaceRoute, typeIntoRoute } from "../state/route.js";
import { useStore } from "../state/store.js";
import { hrefOfForm } from "./form.js";
import { LinkButton, UnlinkButton } from "./links.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {EntitySet, Index, Property} from "../api/catalog.js"
 * @import {Route} from "../state/route.js"
 * @import {Related} from "./set.js"
 */

const FILTER_HELP = "A value, or one after =, !=, <, <=, > or >=. $null is null.";

/**
 * @param {Route} route
 * @returns {string} The href of the same screen with no filter and no search
 */
export function withoutFilters(route) {
  return href(
    route.path,
    Object.fromEntries([...route.state].filter(([key]) => !key.startsWith(FILTER) && !["search", "scan", "offset"].includes(key))),
  );
}

/**
 * @param {{index: Index, set: EntitySet, route: Route, related?: Related}} props
 * @returns {View}
 */
export function Rows({ index, set, route, related }) {
  const { path, state } = route;
  // A filter that is half typed would only give errors.
  const applied = useRef(route);
  if (!route.isTyping) applied.current = route;
  const [matches, offset] = [matching(set, applied.current.state), offsetOf(applied.current.state)];
  const list = target(path, [...selecting(selectedNames(set)), ...matches, ...paging(offset)]);
  const loading = useLoad(
    async (signal) => ({ ...(await loadPage(set, path, matches, offset, signal)), of: target(path, matches) }),
    [list, useStore(revision)],
  );
  const { value: page, error, isBusy } = loading;
  const isOfOtherFilters = page?.of !== target(path, matching(set, state));
  useEffect(() => rememberList(route), [route]);
  // A full-text search finds nothing for a very common word, or for a start that runs past a word's stem.
  const mayScan = page?.rows.length === 0 && offset === 0 && !isBusy && !route.isTyping && canScanInstead(set, state);
  useEffect(() => {
    if (mayScan) replaceRoute(changed(route, { scan: "1" }));
  }, [mayScan]);
  const isLive = state.has("live");
  useEffect(() => (isLive ? watch(set.key.length > 0 ? list : undefined, loading.refresh) : undefined), [isLive, list]);

  const columns = readableProperties(set);
  const rows = page?.rows.map((row, place) => {
    const own = pathOfRow(set, row);
    const cells = columns.map((property) => {
      const kind = foreignKeyOf(set, property) ? "" : kindOf(property);
      return html`<td class=${kind}><${Value} ...${{ index, set, row, property }} isInTable /></td>`;
    });
    return html`<tr key=${`${place} ${own}`}>
      <td class="open">
        ${own && html`<a href=${href(own)} tabindex=${place === 0 ? 0 : -1} aria-label=${`Open ${decoded(own)}`}>Open</a>`}
        ${related?.canUnlink && html`<${UnlinkButton} ...${{ set, path, row }} losesData=${related.hasLinkValues} />`}
      </td>
      ${cells}
    </tr>`;
  });
  const head = html`<td class="open" />${columns.map((property, place) => html`<${Heading} ...${{ set, route, property }} tabindex=${place === 0 ? 0 : -1} />`)}`;
  /** @type {() => Promise<File>} */
  const csv = async () => {
    finishTyping();
    return new File([await exportCsv(set, path, matching(set, state), {})], `${set.name}.csv`);
  };
  const isSearchable = columns.some((it) => kindOf(it) === "text" || it.type === "tsvector");
  const canCreate = related ? related.canCreate : set.methods.includes("POST");
  const call = related ? undefined : `${member(set.name, isLive ? "live" : "list")}(${listOptions(set, applied.current.state)})`;
  return html`<div class="toolbar">
      ${isSearchable && html`<${StateInput} route=${route} name="search" aria-label="Search the rows" placeholder="Search the rows" />`}
      ${isNarrowed(state) && html`<a href=${withoutFilters(route)}>Clear filters</a>`}
      <span class="gap" />
      <label class="switch"><input type="checkbox" role="switch" checked=${isLive} onChange=${() => changeRoute({ live: isLive ? "" : "1" })} />Live</label>
      <${Download} get=${csv} title="All rows that match, not only this page">Download CSV<//>
      ${canCreate && !related && html`<a class="button" href=${href(path, { view: "import" })}>Import</a>`}
      ${related?.canLink && html`<${LinkButton} ...${{ set, path }} association=${related.association} implied=${related.implied} />`}
      ${canCreate && html`<a class="button primary" href=${hrefOfForm(path, true)}>New</a>`}
    </div>
    ${error && html`<${Failure} error=${error} retry=${loading.retry} />`}
    <${Table} label=${`Rows of ${set.name}`} ...${{ head, rows, isBusy }} visit=${applied.current.visit}
      empty=${isNarrowed(applied.current.state) ? "No row matches." : undefined} />
    ${
      page &&
      html`<${Pager} ...${{ page, isBusy }} to=${(/** @type {number} */ start) => ({ href: changed(route, { offset: start > 0 && !isOfOtherFilters ? `${start}` : "" }) })}>
        <small class="keys">The arrow keys move inside the table.</small>
      <//>`
    }
    <${Request} url=${list} call=${call} explain=${index.caller.may_explain && {}} />`;
}

/**
 * @param {{set: EntitySet, route: Route, property: Property, tabindex: number}} props
 * @returns {View}
 */
function Heading({ set, route, property, tabindex }) {
  const { name } = property;
  const order = route.state.get("sort") !== name ? undefined : route.state.has("down") ? "descending" : "ascending";
  const next = { sort: order === "descending" ? "" : name, down: order === "ascending" ? "1" : "", offset: "" };
  const placeholder = holdsFile(property) ? "$null" : kindOf(property) === "text" ? "contains" : "= < >";
  return html`<th scope="col" aria-sort=${order}>
    <a href=${changed(route, next)} title=${property.description} tabindex=${tabindex}>${name}</a>
    <small>${set.key.includes(name) && html`<b>key</b>`}${property.file ? "file" : property.type}</small>
    <${StateInput} ...${{ route, placeholder, tabindex }} name=${FILTER + name} aria-label=${`Filter ${name}`} title=${FILTER_HELP} choices=${choicesOf(property)} />
  </th>`;
}

/**
 * The rows follow the input when it loses the focus, or on Enter.
 * @param {{route: Route, name: string, placeholder: string, choices?: string[]}} props The others are attributes
 * @returns {View}
 */
function StateInput({ route, name, placeholder, choices, ...others }) {
  const value = route.state.get(name) ?? "";
  if (!choices) {
    return html`<input ...${{ ...others, placeholder, value }} size="6" autocomplete="off" enterkeyhint="search" onBlur=${finishTyping}
      onKeyDown=${(/** @type {KeyboardEvent} */ event) => event.key === "Enter" && finishTyping()}
      onInput=${withValue((text) => typeIntoRoute({ [name]: text, offset: "", scan: "" }))} />`;
  }
  return html`<select ...${others} value=${value} onChange=${withValue((text) => changeRoute({ [name]: text, offset: "" }))}>
    <option value="">any</option>
    ${choices.map((choice) => html`<option value=${`=${choice}`}>${choice}</option>`)}
    <option value="$null">null</option>
  </select>`;
}
