// Picks the screen for a path: a set, one of its rows, or an association of that row.

import { loadMetadata, loadSet, pathOfSet, propertiesNamed } from "../api/catalog.js";
import { membersOf } from "../api/json.js";
import { Problem, send, target } from "../api/request.js";
import { selecting } from "../api/rows.js";
import { textOf } from "../api/values.js";
import { pending } from "../parts/failure.js";
import { html } from "../parts/html.js";
import { useLoad } from "../state/load.js";
import { changed, decoded, href, hrefBack } from "../state/route.js";
import { ChartScreen } from "./chart.js";
import { Diagram } from "./diagram.js";
import { Entity } from "./entity.js";
import { Form } from "./form.js";
import { Import } from "./import.js";
import { abilitiesOf } from "./links.js";
import { Reference } from "./reference.js";
import { Rows } from "./rows.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {Association, EntitySet, Index} from "../api/catalog.js"
 * @import {Route} from "../state/route.js"
 * @import {Abilities} from "./links.js"
 * @typedef {Abilities & {association: Association, hasLinkValues: boolean, implied: Map<string, string | null>}} Related `implied` has the foreign key of a member
 * @typedef {{set: EntitySet, isOne: boolean, related?: Related}} Subject
 */

const TABS = Object.entries({ Rows: "", Chart: "chart", Diagram: "diagram", API: "reference" });

/**
 * @param {Index} index
 * @param {Route} route
 * @param {AbortSignal} signal
 * @returns {Promise<Subject>}
 */
async function resolve(index, { path, segments: [first = "", key, last] }, signal) {
  /** @type {(what: string) => never} */
  const lack = (what) => {
    throw new Problem(404, { detail: `There is no ${what} that you may read.` });
  };
  const summary = [...index.sets.values()].find((it) => decoded(pathOfSet(it)) === decoded(first)) ?? lack(`set “${decoded(first)}”`);
  if (last === undefined) return { set: await loadSet(index, summary, signal), isOne: key !== undefined };
  const owner = await loadMetadata(summary, signal);
  const association = owner.associations.find((it) => it.name === decoded(last)) ?? lack(`association “${decoded(last)}”`);
  const via = index.sets.get(association.via ?? "");
  const ownerUrl = association.on_delete && target(`${first}/${key}`, selecting(association.properties));
  const [set, options, junction, ownerRow] = await Promise.all([
    loadSet(index, index.sets.get(association.target) ?? lack(`set “${association.target}”`), signal),
    send(target(path), { method: "OPTIONS", signal }),
    via && loadMetadata(via, signal),
    ownerUrl && send(ownerUrl, { signal }).then(async (response) => membersOf(await response.text())),
  ]);
  const values = ownerRow ? propertiesNamed(owner, association.properties).map((it) => textOf(ownerRow, it) ?? null) : [];
  const implied = new Map(ownerRow ? association.target_properties.map((name, place) => [name, values[place]]) : []);
  const abilities = abilitiesOf(index, set, association, options.headers.get("Allow")?.includes("POST") ?? false);
  // A time with a default only says when the link was made.
  const hasLinkValues = junction?.properties.some(
    (it) => !junction.key.includes(it.name) && !(it.has_default && it.type.startsWith("timestamp")),
  );
  return {
    set,
    isOne: association.kind.endsWith("_to_one"),
    related: { ...abilities, association, implied, hasLinkValues: hasLinkValues ?? false },
  };
}

/**
 * @param {{index: Index, route: Route}} props
 * @returns {View}
 */
export function SetScreen({ index, route }) {
  const loading = useLoad((signal) => resolve(index, route, signal), []);
  const crumbs = route.segments.map((segment, place, all) =>
    place === all.length - 1
      ? decoded(segment)
      : html`<a href=${hrefBack(all.slice(0, place + 1).join("/"))}>${decoded(segment)}</a><i>/</i>`,
  );
  const view = route.state.get("view") ?? "";
  const tabs = TABS.slice(0, route.segments.length === 1 ? undefined : 2).map(
    ([label, own]) => html`<a href=${changed(route, { view: own })} aria-current=${own === view ? "page" : undefined}>${label}</a>`,
  );
  const description = loading.value?.set.description;
  return html`<div class="heading">
      <div><h1>${crumbs}</h1>${description && html`<p class="quiet">${description}</p>`}</div>
      ${(route.segments.length === 1 || loading.value?.isOne === false) && !["new", "import"].includes(view) && html`<nav class="tabs" aria-label="Views">${tabs}</nav>`}
    </div>
    ${loading.value ? body(index, route, loading.value) : pending(loading)}`;
}

/**
 * @param {Index} index
 * @param {Route} route
 * @param {Subject} subject
 * @returns {View}
 */
function body(index, route, { set, isOne, related }) {
  const view = route.state.get("view");
  if (view === "new") return html`<${Form} ...${{ index, set }} implied=${related?.implied} path=${route.path} />`;
  if (isOne) return html`<${Entity} ...${{ index, set, route }} canAdd=${related?.canCreate ?? false} />`;
  switch (view) {
    case "chart":
      return html`<${ChartScreen} ...${{ index, set, route }} />`;
    case "diagram":
      return html`<${Diagram} ...${{ index, set }} />`;
    case "import":
      return html`<${Import} ...${{ index, set }} />`;
    case "reference":
      return html`<${Reference} index=${index} tag=${set.name} isAlone />`;
  }
  if (set.methods.includes("GET")) return html`<${Rows} ...${{ index, set, route, related }} />`;
  return html`<div class="notice"><p>You may not read the rows of ${set.name}.</p>
    ${set.methods.includes("POST") && html`<a class="button primary" href=${href(route.path, { view: "new" })}>New</a>`}
  </div>`;
}
