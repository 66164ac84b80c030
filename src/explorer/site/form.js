// Creates or edits an entity. Only the fields that the user has changed are sent.

import { useId, useState } from "preact/hooks";
import { api, Problem, send } from "./api.js";
import { entered, Failure, html } from "./parts.js";
import { followUp, href } from "./route.js";
import { choicesOf, kindOf, toJson, toText } from "./values.js";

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
      return `${JSON.stringify(property.name)}:${text === null ? "null" : toJson(property, text)}`;
    } catch {
      faults.push({ property: property.name, detail: "This is not JSON." });
      return "";
    }
  });
  if (faults.length > 0) throw new Problem(400, { faults });
  return `{${members.join(",")}}`;
}

/**
 * @param {{set: EntitySet, path: string, stored?: Stored}} props `path` is the entity's path, or the set's path for a new entity
 * @returns {View}
 */
export function Form({ set, path, stored }) {
  const [changes, setChanges] = useState(/** @type {Changes} */ (new Map()));
  const [status, setStatus] = useState(/** @type {{isBusy?: boolean, isStored?: boolean, error?: Error}} */ ({}));
  const properties = set.properties.filter((it) => !it.generated && !it.read_only && !(stored && set.key.includes(it.name)));
  const faults = status.error instanceof Problem ? status.error.faults : [];
  const areAllPlaced = faults.length > 0 && faults.every((fault) => properties.some((it) => it.name === fault.property));

  /** @type {(event: Event) => Promise<void>} */
  const save = async (event) => {
    event.preventDefault();
    setStatus({ isBusy: true });
    try {
      const headers = { "Content-Type": "application/json", ...stored?.guard };
      const write = send(`${api}/${path}`, { method: stored ? "PATCH" : "POST", headers, body: bodyOf(changes) });
      if (set.methods.includes("GET")) {
        await followUp(write.then((response) => href(response.headers.get("Location")?.split("/").slice(-2).join("/") ?? path)));
      } else {
        await write;
        setChanges(new Map());
        setStatus({ isStored: true });
      }
    } catch (error) {
      setStatus({ error: /** @type {Error} */ (error) });
    }
  };
  const fields = properties.map((property) => {
    const value = stored && Object.hasOwn(stored.row, property.name) ? stored.row[property.name] : undefined;
    const before = value === undefined || value === null ? value : toText(property, value, 2);
    /** @type {(text?: string | null) => void} */
    const onChange = (text) => {
      const next = new Map(changes);
      if (text === before || text === undefined) next.delete(property);
      else next.set(property, text);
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
      ${status.isStored && html`<span role="status">It has been stored. You may not read it back.</span>`}
      <span class="gap" />
      <a class="button" href=${href(path)}>Cancel</a>
      <button type="submit" class="primary" disabled=${status.isBusy || (stored && changes.size === 0)}>${stored ? "Save" : "Create"}</button>
    </div>
  </form>`;
}

/**
 * `text` is undefined if the value is left to the database.
 * @param {{property: Property, before?: string | null, text?: string | null, isNew: boolean, faults: Fault[],
 *   onChange: (text?: string | null) => void}} props
 * @returns {View}
 */
function Field({ property, before, text, isNew, faults, onChange }) {
  const id = useId();
  const ifOmitted = !isNew ? "unchanged" : property.has_default ? "default" : property.nullable ? "null" : "required";
  const [kind, choices] = [kindOf(property), choicesOf(property)];
  const placeholder = text === null ? "null" : text === undefined ? ifOmitted : "empty";
  /** @type {(event: Event) => void} */
  const onInput = (event) => {
    // A browser gives every line break as LF.
    const typed = before?.includes("\r\n") ? entered(event).replaceAll("\n", "\r\n") : entered(event);
    onChange(typed === "" && kind !== "text" && before === undefined ? undefined : typed);
  };
  const common = { id, "aria-invalid": faults.length > 0, "aria-describedby": `${id}-notes` };
  const typing = { ...common, placeholder, onInput, value: text?.replace(/\r\n?/g, "\n") ?? "" };
  let control = html`<input autocomplete="off" ...${typing} />`;
  if (choices) {
    control = html`<select ...${common} value=${`${typeof text === "string" ? choices.indexOf(text) : -1}`}
      onInput=${(/** @type {Event} */ event) => onChange(choices[Number(entered(event))])}>
      <option value="-1">${text === null ? "null" : ifOmitted}</option>
      ${choices.map((choice, place) => html`<option value=${`${place}`}>${choice}</option>`)}
    </select>`;
  } else if (kind === "text" || kind === "json" || /^xml\b/.test(property.type) || /[\r\n]/.test(before ?? "")) {
    // An <input> would drop the line breaks.
    control = html`<textarea rows=${Math.min(8, (text ?? "").split("\n").length)} class=${kind} ...${typing} />`;
  }
  return html`<div>
    <label for=${id}>${property.name}<small>${kindOf(property) === "bytes" ? "base64" : property.type}</small></label>
    <div class="control">
      ${control}
      ${
        property.nullable &&
        html`<label class="quiet"><input type="checkbox" aria-label=${`${property.name} is null`} checked=${text === null}
        onChange=${() => onChange(text !== null ? null : (before ?? (kind === "text" ? "" : (choices?.[0] ?? ""))))} />null</label>`
      }
      <div id=${`${id}-notes`} class="notes">
        ${faults.map((fault) => html`<p class="fault">${fault.detail}</p>`)}
        ${property.description && html`<p class="quiet">${property.description}</p>`}
      </div>
    </div>
  </div>`;
}
