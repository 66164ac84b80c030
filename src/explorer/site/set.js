// Picks the screen for a path: a set, one of its entities, or an association of that entity.

import { loadSet, Problem, pathOfSet } from "./api.js";
import { Diagram } from "./diagram.js";
import { Entity } from "./entity.js";
import { Form } from "./form.js";
import { Grid } from "./grid.js";
import { useLoad } from "./load.js";
import { html, pending } from "./parts.js";
import { Reference } from "./reference.js";
import { decoded, href } from "./route.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {EntitySet, Index} from "./api.js"
 * @import {Route} from "./route.js"
 */

const TABS = Object.entries({ Rows: "", Diagram: "diagram", API: "reference" });

/**
 * @param {Index} index
 * @param {string[]} segments
 * @returns {Promise<{set: EntitySet, isOne: boolean}>}
 */
async function resolve(index, [first = "", key, last]) {
  /** @type {(what: string) => never} */
  const lack = (what) => {
    throw new Problem(404, { detail: `There is no ${what} that you may read.` });
  };
  const summary = [...index.values()].find((it) => decoded(pathOfSet(it)) === decoded(first));
  const set = await loadSet(summary ?? lack(`set “${decoded(first)}”`));
  if (last === undefined) return { set, isOne: key !== undefined };
  const association = set.associations.find((it) => it.name === decoded(last)) ?? lack(`association “${decoded(last)}”`);
  const target = index.get(association.target) ?? lack(`set “${association.target}”`);
  return { set: await loadSet(target), isOne: association.kind.endsWith("_to_one") };
}

/**
 * @param {{index: Index, route: Route}} props
 * @returns {View}
 */
export function SetScreen({ index, route }) {
  const loading = useLoad(() => resolve(index, route.segments), []);
  const crumbs = route.segments.map((segment, place, all) =>
    place === all.length - 1 ? decoded(segment) : html`<a href=${href(all.slice(0, place + 1).join("/"))}>${decoded(segment)}</a><i>/</i>`,
  );
  const view = route.state.get("view") ?? "";
  const tabs = TABS.map(
    ([label, own]) => html`<a href=${href(route.path, { view: own })} aria-current=${own === view ? "page" : undefined}>${label}</a>`,
  );
  const description = loading.value?.set.description;
  return html`<div class="heading">
      <div><h1>${crumbs}</h1>${description && html`<p class="quiet">${description}</p>`}</div>
      ${route.segments.length === 1 && html`<nav class="tabs" aria-label="Views">${tabs}</nav>`}
    </div>
    ${loading.value ? body(index, route, loading.value) : pending(loading)}`;
}

/**
 * @param {Index} index
 * @param {Route} route
 * @param {{set: EntitySet, isOne: boolean}} subject
 * @returns {View}
 */
function body(index, route, { set, isOne }) {
  if (isOne) return html`<${Entity} index=${index} set=${set} route=${route} />`;
  switch (route.state.get("view")) {
    case "diagram":
      return html`<${Diagram} index=${index} set=${set} />`;
    case "reference":
      return html`<${Reference} index=${index} tag=${set.name} isAlone />`;
    case "new":
      return html`<${Form} set=${set} path=${route.path} />`;
    default:
      return html`<${Grid} index=${index} set=${set} route=${route} />`;
  }
}
