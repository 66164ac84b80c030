// Creates or edits an entity. Only what was touched is sent.

import { useId, useState } from "preact/hooks";
import { Problem, send } from "./api.js";
import { entered, Failure, html } from "./parts.js";
import { href } from "./route.js";
import { choicesOf, fromText, kindOf, toText } from "./values.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {EntitySet, Fault, Property} from "./api.js"
 * @import {Stored} from "./entity.js"
 * @typedef {Map<Property, string | null>} Changes
 */

/**
 * @param {Changes} changes
 * @returns {string}
 */
function bodyOf(changes) {
  /** @type {Fault[]} */
  const faults = [];
  const members = [...changes].map(([property, text]) => {
    try {
      return [property.name, text === null ? null : fromText(property, text)];
    } catch {
      faults.push({ property: property.name, detail: "This is not JSON." });
      return [];
    }
  });
  if (faults.length > 0) throw new Problem(400, { faults });
  return JSON.stringify(Object.fromEntries(members));
}

/**
 * @param {{set: EntitySet, path: string, stored?: Stored}} props The path is the entity's, or for a new one the set's
 * @returns {View}
 */
export function Form({ set, path, stored }) {
  const [changes, setChanges] = useState(/** @type {Changes} */ (new Map()));
  const [status, setStatus] = useState(/** @type {{isBusy?: boolean, error?: Error}} */ ({}));
  const properties = set.properties.filter((it) => !it.generated && !it.read_only && !(stored && set.key.includes(it.name)));
  const faults = status.error instanceof Problem ? status.error.faults : [];
  const areAllPlaced = faults.length > 0 && faults.every((fault) => properties.some((it) => it.name === fault.property));

  /** @type {(event: Event) => Promise<void>} */
  const save = async (event) => {
    event.preventDefault();
    setStatus({ isBusy: true });
    try {
      const headers = { "Content-Type": "application/json", ...stored?.guard };
      const response = await send(`api/${path}`, { method: stored ? "PATCH" : "POST", headers, body: bodyOf(changes) });
      location.replace(href(response.headers.get("Location")?.split("/").slice(-2).join("/") ?? path));
    } catch (error) {
      setStatus({ error: /** @type {Error} */ (error) });
    }
  };
  const fields = properties.map((property) => {
    const value = stored && Object.hasOwn(stored.row, property.name) ? stored.row[property.name] : undefined;
    const before = value === undefined || value === null ? value : toText(property, value, 2);
    /** @type {(text: string | null) => void} */
    const onChange = (text) => {
      const next = new Map(changes).set(property, text);
      if (text === before || (text === "" && before === undefined)) next.delete(property);
      setChanges(next);
    };
    const own = faults.filter((fault) => fault.property === property.name);
    return html`<${Field} ...${{ property, before, onChange }} isNew=${!stored} faults=${own} text=${changes.has(property) ? changes.get(property) : before} />`;
  });
  return html`<form class="editor" onSubmit=${save}>
    <div class="fields">${fields}</div>
    ${status.error && !areAllPlaced && html`<${Failure} error=${status.error} />`}
    <div class="toolbar">
      ${areAllPlaced && html`<span class="fault" role="alert">Nothing was stored. See the marked fields.</span>`}
      <span class="gap" />
      <a class="button" href=${href(path)}>Cancel</a>
      <button type="submit" class="primary" disabled=${status.isBusy || (stored && changes.size === 0)}>${stored ? "Save" : "Create"}</button>
    </div>
  </form>`;
}

/**
 * A text is undefined where it is left to the database.
 * @param {{property: Property, before?: string | null, text?: string | null, isNew: boolean, faults: Fault[],
 *   onChange: (text: string | null) => void}} props
 * @returns {View}
 */
function Field({ property, before, text, isNew, faults, onChange }) {
  const id = useId();
  const ifOmitted = !isNew ? "unchanged" : property.has_default ? "default" : property.nullable ? "null" : "required";
  const attributes = {
    id,
    value: text ?? "",
    placeholder: text === null ? "null" : text === undefined ? ifOmitted : "",
    "aria-invalid": faults.length > 0,
    "aria-describedby": `${id}-notes`,
    onInput: (/** @type {Event} */ event) => onChange(entered(event)),
  };
  const choices = choicesOf(property);
  let control = html`<input autocomplete="off" ...${attributes} />`;
  if (choices) {
    control = html`<select ...${attributes}>
      <option value="" disabled=${before !== undefined}>${attributes.placeholder}</option>
      ${choices.map((choice) => html`<option value=${choice}>${choice}</option>`)}
    </select>`;
  } else if (kindOf(property) === "json" || /[\r\n]|.{100}/.test(before ?? "")) {
    // An input would drop the line breaks.
    control = html`<textarea rows="4" class=${kindOf(property)} ...${attributes} />`;
  }
  return html`<div>
    <label for=${id}>${property.name}<small>${kindOf(property) === "bytes" ? "base64" : property.type}</small></label>
    <div class="control">
      ${control}
      ${
        property.nullable &&
        html`<label class="quiet"><input type="checkbox" aria-label=${`${property.name} is null`} checked=${text === null}
        onChange=${() => onChange(text === null ? (before ?? "") : null)} />null</label>`
      }
      <div id=${`${id}-notes`} class="notes">
        ${faults.map((fault) => html`<p class="fault">${fault.detail}</p>`)}
        ${property.description && html`<p class="quiet">${property.description}</p>`}
      </div>
    </div>
  </div>`;
}
