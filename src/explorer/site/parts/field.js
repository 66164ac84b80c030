// One field of a form.

import { useId } from "preact/hooks";
import { choicesOf, holdsFile, kindOf } from "../api/values.js";

import { keepingLineEnds, shownEntry, unlessUntouched, valueToSend, withLineFeeds } from "../state/fields.js";
import { wording } from "./failure.js";
import { Chooser, Preview, sizeOf } from "./file.js";
import { html, withValue } from "./html.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {Property} from "../api/catalog.js"
 * @import {Fault} from "../api/request.js"
 * @import {Entry} from "../state/drafts.js"
 * @import {Field} from "../state/fields.js"
 */

/**
 * @param {{property: Property, id?: string}} props
 * @returns {View}
 */
export function Label({ property, id }) {
  return html`<label for=${id}>${property.name} <small>${property.file ? "file" : property.type}</small></label>`;
}

/**
 * Enter saves a text of one line, and Shift+Enter starts a second line. Ctrl+Enter saves any text.
 * @param {KeyboardEvent} event
 * @returns {void}
 */
function saveOnEnter(event) {
  const area = /** @type {HTMLTextAreaElement} */ (event.currentTarget);
  const isOneLine = !area.value.includes("\n") && !area.classList.contains("json");
  if (event.key !== "Enter" || event.isComposing || event.shiftKey || !(isOneLine || event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  area.form?.requestSubmit();
}

/**
 * @param {{field: Field, entry?: Entry, onEntry: (entry: Entry | undefined) => void, faults: Fault[], isBusy: boolean, beside?: View, children?: View}} props
 * @returns {View}
 */
export function FormField({ field, entry: own, onEntry, faults, isBusy, beside, children }) {
  const id = useId();
  const { property, blank, before } = field;
  const [entry, kind, choices] = [shownEntry(field, own), kindOf(property), choicesOf(property)];
  /** @type {(changes: Partial<Entry>) => void} */
  const change = (changes) => onEntry(unlessUntouched(field, { ...entry, ...changes }));
  /** @type {(text: string) => void} */
  const type = (text) => change({ text, mode: text === "" && !before ? shownEntry(field, undefined).mode : "typed" });
  const text = entry.mode === "typed" ? entry.text : "";
  const placeholder = entry.mode === "typed" ? blank.label : entry.mode;
  const common = { id, "aria-invalid": faults.length > 0, "aria-describedby": `${id}-notes` };
  const typing = { ...common, placeholder, readonly: isBusy, value: withLineFeeds(text), autocomplete: "off" };

  /** @type {() => View} */
  const control = () => {
    if (holdsFile(property)) {
      const file = entry.mode === "typed" ? entry.file : undefined;
      return html`<span class="file">
        <${Chooser} ...${common} disabled=${isBusy} onChoose=${(/** @type {File} */ file) => change({ file, text: "", mode: "typed" })}>Choose a file<//>
        <span class="quiet">${file ? `${file.name}, ${sizeOf(file.size)}` : placeholder}</span>
        ${file && html`<button type="button" disabled=${isBusy} onClick=${() => onEntry(undefined)}>Undo</button>`}
        <${Preview} file=${file} />
      </span>`;
    }
    if (choices) {
      /** @type {(place: string) => void} */
      const choose = (place) => (choices[Number(place)] === "" ? change({ mode: "empty" }) : type(choices[Number(place)] ?? ""));
      const chosen = entry.mode === "empty" ? "" : text || undefined;
      return html`<select ...${common} disabled=${isBusy} value=${`${chosen === undefined ? -1 : choices.indexOf(chosen)}`} onInput=${withValue(choose)}>
        <option value="-1">${entry.mode === "null" ? "null" : blank.label}</option>
        ${choices.map((choice, place) => html`<option value=${`${place}`}>${choice}</option>`)}
      </select>`;
    }
    if (property.write_only && /passw|secret/i.test(property.name))
      return html`<input type="password" ...${typing} onInput=${withValue(type)} />`;
    // An <input> would drop the line breaks.
    if (kind !== "text" && kind !== "json" && property.type !== "xml" && !/[\r\n]/.test(entry.text)) {
      return html`<input ...${typing} onInput=${withValue(type)} />`;
    }
    /** @type {(event: Event) => void} */
    const onInput = (event) => {
      const area = /** @type {HTMLTextAreaElement} */ (event.currentTarget);
      type(keepingLineEnds(text, area.value, area.selectionEnd));
    };
    const rows = Math.min(8, typing.value.split("\n").length);
    return html`<textarea ...${typing} rows=${rows} class=${kind} spellcheck=${kind === "text" && !property.write_only} onInput=${onInput} onKeyDown=${saveOnEnter} />`;
  };
  /** @type {(mode: "null" | "empty") => View} */
  const tick = (mode) =>
    html`<label class="quiet"><input type="checkbox" aria-label=${`${property.name} is ${mode}`} checked=${entry.mode === mode} disabled=${isBusy}
      onChange=${() => change({ mode: entry.mode === mode ? "typed" : mode })} />${mode}</label>`;
  const isChanged = own !== undefined && valueToSend(field, own) !== undefined;
  return html`<div class=${isChanged ? "changed" : ""}>
    <${Label} property=${property} id=${id} />
    <div class="control">
      <div class="box">${control()}${beside}</div>
      <div class="ticks">${property.nullable && tick("null")}${kind === "text" && !property.file && text === "" && tick("empty")}</div>
      <div id=${`${id}-notes`} class="notes">
        ${faults.map((fault) => html`<p class="fault">${wording(fault)}</p>`)}
        ${children}
        ${property.description && html`<p class="quiet">${property.description}</p>`}
      </div>
    </div>
  </div>`;
}

/**
 * @param {HTMLElement | null} form
 * @returns {void}
 */
export function focusFirstFault(form) {
  const first = form?.querySelector('.conflict button, [aria-invalid="true"]') ?? form?.querySelector(".notice[role=alert]");
  if (!(first instanceof HTMLElement)) return;
  first.focus({ preventScroll: true });
  first.scrollIntoView({ block: "center" });
}
