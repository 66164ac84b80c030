// One entity, with links to its associations.

import { useState } from "preact/hooks";
import { api, pathOfSet, send } from "./api.js";
import { Form } from "./form.js";
import { useLoad } from "./load.js";
import { Failure, html, pending, Request, relatedHref, Value } from "./parts.js";
import { selecting, target } from "./query.js";
import { decoded, followUp, href } from "./route.js";
import { kindOf, parse, pathOfRow } from "./values.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {EntitySet, Index} from "./api.js"
 * @import {Route} from "./route.js"
 * @import {Row} from "./values.js"
 * @typedef {{row: Row, guard: Record<string, string>}} Stored `guard` has the `If-Match` header that prevents a lost update
 */

/**
 * @param {EntitySet} set
 * @param {string} path
 * @returns {Promise<Stored>}
 */
async function loadEntity(set, path) {
  const response = await send(target(path, [...selecting(set), ["$links", "true"]]));
  // A proxy that compresses makes an ETag weak, but the version in the tag is still valid.
  const tag = response.headers.get("ETag")?.replace(/^W\//, "");
  return { row: /** @type {Row} */ (parse(await response.text())), guard: tag ? { "If-Match": tag } : {} };
}

/**
 * @param {{index: Index, set: EntitySet, route: Route}} props
 * @returns {View}
 */
export function Entity({ index, set, route }) {
  const loading = useLoad(() => loadEntity(set, route.path), []);
  const [failure, setFailure] = useState(/** @type {Error | undefined} */ (undefined));
  if (!loading.value) return pending(loading);
  const { row, guard } = loading.value;
  const path = pathOfRow(set, row);
  if (path && route.state.get("view") === "edit") return html`<${Form} set=${set} path=${path} stored=${loading.value} />`;

  /** @type {() => Promise<void>} */
  const remove = async () => {
    if (!confirm(`Delete ${decoded(path ?? "")}?`)) return;
    await followUp(send(`${api}/${path}`, { method: "DELETE", headers: guard }).then(() => href(pathOfSet(set)))).catch(setFailure);
  };
  const fields = set.properties
    .filter((property) => !property.write_only)
    .map((property) => {
      const value =
        kindOf(property) === "bytes"
          ? html`<span class="null">bytes, not shown</span>`
          : html`<${Value} ...${{ index, set, row, property }} indent=${2} />`;
      return html`<div><dt title=${property.description}>${property.name}<small>${property.type}</small></dt><dd class=${kindOf(property)}>${value}</dd></div>`;
    });
  const related = set.associations.flatMap((association) => {
    const leadsNowhere = association.kind === "many_to_one" && association.properties.some((name) => row[name] === null);
    const link = path && !leadsNowhere && relatedHref(index, set, row, association);
    const kind = association.kind.endsWith("_to_one") ? "one" : "many";
    return link ? [html`<a href=${link}><strong>${association.name}</strong><span>${kind} of ${association.target}</span></a>`] : [];
  });
  return html`<div class="toolbar">
      ${path && route.segments.length > 2 && html`<a href=${href(path)}>${decoded(path)}</a>`}
      <span class="gap" />
      ${path && set.methods.includes("DELETE") && html`<button type="button" class="danger" onClick=${remove}>Delete</button>`}
      ${path && set.methods.includes("PATCH") && html`<a class="button primary" href=${href(path, { view: "edit" })}>Edit</a>`}
    </div>
    ${failure && html`<${Failure} error=${failure} />`}
    <dl class="fields">${fields}</dl>
    ${related.length > 0 && html`<h2>Associations</h2><div class="cards">${related}</div>`}
    <${Request} target=${target(route.path, selecting(set))} />`;
}
