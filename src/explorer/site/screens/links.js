// Links and unlinks the rows of a to-many.

import { useState } from "preact/hooks";
import { offers, propertiesNamed } from "../api/catalog.js";
import { equalTo } from "../api/query.js";
import { AS_JSON, send, target } from "../api/request.js";
import { keyOf, keyTextOf, nameOf, pathOfRow } from "../api/rows.js";
import { html } from "../parts/html.js";
import { Picker } from "../parts/picker.js";
import { message, track } from "../state/activity.js";
import { href } from "../state/route.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {Association, EntitySet, Index} from "../api/catalog.js"
 * @import {Row} from "../api/values.js"
 * @typedef {{canLink: boolean, canUnlink: boolean, canCreate: boolean}} Abilities
 */

/**
 * @param {Index} index
 * @param {EntitySet} set The target of the association
 * @param {Association} association
 * @param {boolean} takesWrites
 * @returns {Abilities}
 */
export function abilitiesOf(index, set, association, takesWrites) {
  const hasKey = takesWrites && set.key.length > 0;
  if (association.kind === "many_to_many") {
    /** @type {(operation: string) => boolean} A hidden junction does not say what it allows */
    const junctionOffers = (operation) => hasKey && (!association.via || offers(index, association.via, operation));
    const canLink = junctionOffers("create");
    return { canLink, canUnlink: junctionOffers("delete"), canCreate: canLink && set.methods.includes("POST") };
  }
  const columns = propertiesNamed(set, association.target_properties);
  const isFixed = columns.some((it) => it.read_only || it.denied?.includes("update")) || columns.every((it) => set.key.includes(it.name));
  const canLink = hasKey && set.methods.includes("PATCH") && !isFixed;
  const canCreate = takesWrites && association.kind !== "many_to_one" && set.methods.includes("POST");
  return { canLink, canUnlink: canLink && columns.some((it) => it.nullable), canCreate };
}

/**
 * @param {EntitySet} set
 * @param {Row} row
 * @returns {string}
 */
function titleOf(set, row) {
  return nameOf(set, row).slice(0, 80) || `${set.name} ${keyTextOf(set, row)}`;
}

/**
 * @param {EntitySet} set
 * @param {string} path
 * @param {Row} row
 * @returns {Promise<Response>}
 */
function link(set, path, row) {
  return track(href(path), () => send(target(path), { method: "POST", headers: AS_JSON, body: `[${keyOf(set, row)}]` }));
}

/**
 * @param {{set: EntitySet, path: string, association: Association, implied: Map<string, string | null>}} props
 * @returns {View}
 */
export function LinkButton({ set, path, association, implied }) {
  const [status, setStatus] = useState(/** @type {{error?: Error} | undefined} */ (undefined));
  /** @type {(row: Row) => Promise<void>} */
  const pick = async (row) => {
    try {
      await link(set, path, row);
      setStatus(undefined);
      message.set({ text: `${titleOf(set, row)} is linked.` });
    } catch (error) {
      setStatus({ error: /** @type {Error} */ (error) });
    }
  };
  // The key of a row cannot change, so a row whose key has another tenant cannot be linked.
  const filters = [...implied].flatMap(([name, text]) => (set.key.includes(name) ? [equalTo(name, text)] : []));
  const note = association.kind === "one_to_many" && "A row that belongs elsewhere moves here.";
  return html`<button type="button" onClick=${() => setStatus({})}>Link</button>
    ${status && html`<${Picker} title=${`Link a row of ${set.name}`} ...${{ note, set, filters }} wanted=${[]} error=${status.error} onPick=${pick} onClose=${() => setStatus(undefined)} />`}`;
}

/**
 * @param {{set: EntitySet, path: string, row: Row, losesData: boolean}} props `losesData` says that the junction has values of its own
 * @returns {View}
 */
export function UnlinkButton({ set, path, row, losesData }) {
  const title = titleOf(set, row);
  /** @type {(text: string) => (error: Error) => void} */
  const failed = (text) => (error) => message.set({ text, error });
  /** @type {(event: MouseEvent) => void} */
  const unlink = (event) => {
    // By the second click of a double click, the next row is under the pointer.
    if (event.detail > 1) return;
    if (losesData && !confirm(`Unlink ${title}? The values that are stored with the link are deleted.`)) return;
    /** @type {HTMLElement} */ (event.currentTarget).closest(/** @type {"div"} */ (".grid"))?.focus();
    const undo = { label: "Undo", run: () => link(set, path, row).catch(failed(`${title} was not linked.`)) };
    track(href(path), () => send(target(`${path}/${pathOfRow(set, row)?.split("/").pop()}`), { method: "DELETE" })).then(
      () => message.set({ text: `${title} is unlinked.`, action: losesData ? undefined : undo }),
      failed(`${title} was not unlinked.`),
    );
  };
  return html`<button type="button" class="more" tabindex="-1" aria-label=${`Unlink ${title}`} onClick=${unlink}>Unlink</button>`;
}
