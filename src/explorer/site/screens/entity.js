// One row, with links to its associations.

import { useState } from "preact/hooks";
import { hasStatus, send, target } from "../api/request.js";
import { loadRow, pathOfRow, readableProperties, selectedNames, selecting } from "../api/rows.js";
import { keyLiteral, member } from "../api/snippets.js";
import { holdsFile, kindOf } from "../api/values.js";
import { pending } from "../parts/failure.js";

import { Chooser } from "../parts/file.js";
import { html } from "../parts/html.js";
import { Request } from "../parts/request.js";
import { relatedHref, Value } from "../parts/value.js";
import { revision, writing } from "../state/activity.js";
import { changeEntry, drafts } from "../state/drafts.js";
import { shownEntry } from "../state/fields.js";
import { useLoad } from "../state/load.js";
import { decoded, href } from "../state/route.js";
import { useStore } from "../state/store.js";
import { DeleteDialog } from "./delete.js";
import { Form, fieldsOfRow, hrefOfForm } from "./form.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {EntitySet, Index} from "../api/catalog.js"
 * @import {Stored} from "../api/rows.js"
 * @import {Field} from "../state/fields.js"
 * @import {Route} from "../state/route.js"
 */

/**
 * @param {EntitySet} set
 * @param {Route} route
 * @param {AbortSignal} signal
 * @returns {Promise<Stored | null>} Null for a to-one that leads to no row
 */
async function load(set, { path, segments }, signal) {
  try {
    return await loadRow(set, path, signal);
  } catch (error) {
    if (!hasStatus(error, 404) || error.code || segments.length < 3) throw error;
    // The row that the association starts from may be the one that is missing.
    await send(target(segments.slice(0, 2).join("/")), { method: "HEAD", signal });
    return null;
  }
}

/**
 * @param {{index: Index, set: EntitySet, route: Route, canAdd: boolean}} props `canAdd` says that an absent to-one can be created
 * @returns {View}
 */
export function Entity({ index, set, route, canAdd }) {
  const ended = useStore(revision);
  const loading = useLoad((signal) => load(set, route, signal), [ended]);
  const [isDeleting, setDeleting] = useState(false);
  const [typed, saving] = [useStore(drafts), useStore(writing)];
  // A form stays on the screen if its row cannot be read again.
  const [last, setLast] = useState(/** @type {Stored | null | undefined} */ (undefined));
  if (loading.value !== undefined && loading.value !== last) setLast(loading.value);
  const isEditing = route.state.get("view") === "edit";
  const stored = loading.value === undefined && isEditing ? last : loading.value;
  if (stored === undefined) return html`${pending(loading)}${isEditing && html`<${Orphan} screen=${hrefOfForm(route.path, false)} />`}`;
  if (stored === null) {
    return html`<div class="notice"><h2>None</h2>
      <p>${decoded(route.segments.slice(0, 2).join("/"))} has no ${decoded(route.segments[2])}.</p>
      ${canAdd && html`<a class="button primary" href=${hrefOfForm(route.path, true)}>New</a>`}
    </div>`;
  }
  const { row } = stored;
  const path = pathOfRow(set, row);
  if (path && isEditing) return html`<${Form} ...${{ index, set, path, stored }} />`;

  const form = hrefOfForm(path ?? "", false);
  const editable = path && set.methods.includes("PATCH") ? fieldsOfRow(set, stored) : [];
  /** @type {(field: Field, file: File) => void} */
  const attach = (field, file) => {
    changeEntry(form, field.property.name, { ...shownEntry(field, undefined), mode: "typed", file });
    location.assign(form);
  };
  const fields = readableProperties(set).map((property) => {
    const field = holdsFile(property) && editable.find((it) => it.property === property);
    return html`<div><dt title=${property.description}>${property.name} <small>${property.file ? "file" : property.type}</small></dt>
      <dd class=${holdsFile(property) ? "file" : kindOf(property)}><${Value} ...${{ index, set, row, property }} />${
        field &&
        html`<${Chooser} aria-label=${`Choose a file for ${property.name}`} onChoose=${(/** @type {File} */ file) => attach(field, file)}>Choose a file<//>`
      }</dd></div>`;
  });
  const related = set.associations.flatMap((association) => {
    const link = path && relatedHref(index, set, row, association);
    const isAbsent = association.kind === "many_to_one" && association.properties.some((name) => row.get(name) === "null");
    const kind = isAbsent ? "None" : `${association.kind.endsWith("_to_one") ? "one" : "many"} of ${association.target}`;
    return link ? [html`<a href=${link}><strong>${association.name}</strong> <span>${kind}</span></a>`] : [];
  });
  const select = selectedNames(set);
  const call = path && `${member(set.name, "get")}(${keyLiteral(set, row)}${select ? `, { select: ${JSON.stringify(select)} }` : ""})`;
  const isStale = loading.isBusy || saving.includes(form);
  return html`<div class="toolbar">
      ${path && route.segments.length > 2 && html`<a href=${href(path)}>${decoded(path)}</a>`}
      ${isStale ? html`<span class="quiet loading" role="status">${loading.isBusy ? "Loading…" : "Saving…"}</span>` : typed.has(form) && html`<span class="quiet">You have changes that are not saved.</span>`}
      <span class="gap" />
      ${path && set.methods.includes("DELETE") && html`<button type="button" class="danger" onClick=${() => setDeleting(true)}>Delete</button>`}
      ${editable.length > 0 && html`<a class="button primary" href=${form}>Edit</a>`}
    </div>
    <dl class="fields" aria-busy=${isStale}>${fields}</dl>
    ${related.length > 0 && html`<h2>Associations</h2><div class="cards">${related}</div>`}
    ${isDeleting && html`<${DeleteDialog} ...${{ index, set, path, stored }} onClose=${() => setDeleting(false)} />`}
    <${Request} url=${target(route.path, selecting(select))} call=${call} explain=${index.caller.may_explain && {}} />`;
}

/**
 * Shows a draft whose row is gone or cannot be read, so that the typing can still be copied.
 * @param {{screen: string}} props
 * @returns {View}
 */
function Orphan({ screen }) {
  const entries = [...(drafts.value.get(screen)?.entries ?? [])].filter(([, entry]) => entry.text !== "" && !entry.isSecret);
  const fields = entries.map(([name, entry]) => html`<div><dt>${name}</dt><dd>${entry.text}</dd></div>`);
  return fields.length > 0 && html`<h2>What you have typed</h2><dl class="fields">${fields}</dl>`;
}
