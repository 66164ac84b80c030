// Creates or edits a row. Only the fields that the user has changed are sent.

import { useEffect, useRef, useState } from "preact/hooks";
import { nameProperties, pathOfSet, propertiesNamed, writableProperties } from "../api/catalog.js";
import { equalTo } from "../api/query.js";
import { Problem, send, target } from "../api/request.js";
import { foreignKeyOf, isNull, nameOf, rowsOf, selecting } from "../api/rows.js";
import { jsonFlags, keyLiteral, member, valuesLiteral } from "../api/snippets.js";
import { holdsFile, spaciousTextOf, textOf } from "../api/values.js";
import { baseOf } from "../api/write.js";
import { Failure, RequestId, Unconfirmed } from "../parts/failure.js";
import { FormField, focusFirstFault, Label } from "../parts/field.js";
import { Button, html, onSubmit } from "../parts/html.js";
import { Picker } from "../parts/picker.js";
import { Request } from "../parts/request.js";
import { Text, Value } from "../parts/value.js";
import { isShown, message, outcomes, setOutcome, track, writing } from "../state/activity.js";
import { changeDraft, changeEntry, discardDraft, drafts } from "../state/drafts.js";
import { changesOf, newField, shownEntry, storedField, unlessUntouched, valueToSend } from "../state/fields.js";
import { useLoad } from "../state/load.js";
import { decoded, href, hrefBack, replaceRoute } from "../state/route.js";
import { save } from "../state/save.js";
import { useStore } from "../state/store.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {Association, EntitySet, Index, Metadata} from "../api/catalog.js"
 * @import {Stored} from "../api/rows.js"
 * @import {Row} from "../api/values.js"
 * @import {Entry} from "../state/drafts.js"
 * @import {Field} from "../state/fields.js"
 * @import {Outcome, Subject} from "../state/save.js"
 */

/**
 * @param {string} path
 * @param {boolean} isNew
 * @returns {string}
 */
export function hrefOfForm(path, isNew) {
  return href(path, { view: isNew ? "new" : "edit" });
}

/**
 * @param {EntitySet} set
 * @param {Stored} stored
 * @returns {Field[]}
 */
export function fieldsOfRow(set, stored) {
  return writableProperties(set, "update").map((property) => {
    const before = isNull(set, stored.row, property) ? null : spaciousTextOf(stored.row, property);
    return storedField(property, before, baseOf(stored, property));
  });
}

/**
 * Tells of the outcome in the form, and in a message if the user has left the form.
 * @param {Subject} subject
 * @param {(fraction: number) => void} onProgress
 * @returns {Promise<void>}
 */
async function saveAndFollow(subject, onProgress) {
  const { set, path, screen, isNew } = subject;
  const outcome = await track(screen, () => save(subject, onProgress));
  if (outcome.location === undefined) {
    setOutcome(screen, outcome);
    const action = { label: "Open the form", run: () => location.assign(screen) };
    if (!isShown(screen))
      message.set({ text: `Saving ${decoded(path)} has failed.`, error: outcome.error ?? new Error("The form has the reason."), action });
    return;
  }
  discardDraft(screen);
  const canRead = set.methods.includes("GET");
  const key = isNew && outcome.location && !path.includes("/") ? outcome.location.split("/").pop() : undefined;
  const stored = key ? `${path}/${key}` : path;
  message.set({ text: `${decoded(stored)} is stored.${canRead ? "" : " You may not read it back."}` });
  if (isShown(screen) && canRead) replaceRoute(hrefBack(stored));
}

/**
 * @param {{index: Index, set: EntitySet, path: string, stored?: Stored, implied?: Map<string, string | null>}} props `path` is that of the row, or for a new row
 *   that of its list. `implied` has the values that the list's association fills in.
 * @returns {View}
 */
export function Form({ index, set, path, stored, implied = new Map() }) {
  const screen = hrefOfForm(path, !stored);
  const draft = useStore(drafts).get(screen);
  const entries = draft?.entries ?? new Map();
  const isBusy = useStore(writing).includes(screen);
  /** @type {Outcome | undefined} */
  const last = useStore(outcomes).get(screen);
  const outcome = last ?? {};
  const [progress, setProgress] = useState(/** @type {number | undefined} */ (undefined));
  const [picked, setPicked] = useState(/** @type {Association | undefined} */ (undefined));
  const form = useRef(/** @type {HTMLElement | null} */ (null));

  const fields = stored
    ? fieldsOfRow(set, stored)
    : writableProperties(set, "create").flatMap((it) => (implied.has(it.name) ? [] : newField(it)));
  /** @type {(name?: string) => Field | undefined} */
  const fieldNamed = (name) => fields.find((it) => it.property.name === name);
  const { changes, faults: ownFaults } = changesOf(fields, entries);
  const faults = outcome.faults ?? [];
  const areAllPlaced = faults.length > 0 && faults.every((fault) => fieldNamed(fault.property));
  const conflicts = fields.filter((field) => {
    const entry = entries.get(field.property.name);
    return !isBusy && entry && entry.base !== field.base && (valueToSend(field, entry) !== undefined || field.blank.isRefused);
  });
  const isUnconfirmed = draft?.isUnconfirmed && !isBusy;
  useEffect(() => focusFirstFault(form.current), [last, outcome.conflicts && conflicts.length]);

  /** @type {() => Promise<void>} */
  const submit = async () => {
    if (writing.value.includes(screen)) return;
    if (conflicts.length > 0) return focusFirstFault(form.current);
    if (stored && changes.length + ownFaults.length === 0) return leave(false);
    await saveAndFollow({ index, set, path, screen, fields, isNew: !stored }, setProgress);
    setProgress(undefined);
  };
  /** @type {(offersUndo: boolean) => void} */
  const leave = (offersUndo) => {
    // A save that is under way may still fail.
    if (!isBusy) discardDraft(screen);
    /** @type {() => void} */
    const undo = () => {
      changeDraft(screen, draft ?? {});
      location.assign(screen);
    };
    if (offersUndo) message.set({ text: "Your typing was discarded.", action: { label: "Undo", run: undo } });
    location.assign(hrefBack(path));
  };
  /** @type {(association: Association, other: Metadata, row: Row) => void} */
  const pick = (association, other, row) => {
    propertiesNamed(other, association.target_properties).forEach((property, place) => {
      const [field, text] = [fieldNamed(association.properties[place]), textOf(row, property) ?? null];
      const mode = text === null ? "null" : text === "" ? "empty" : "typed";
      if (field)
        changeEntry(
          screen,
          field.property.name,
          unlessUntouched(field, { ...shownEntry(field, entries.get(field.property.name)), text: text ?? "", mode }),
        );
    });
    setPicked(undefined);
  };
  /** @type {(name: string) => string | undefined} */
  const currentText = (name) => {
    const field = fieldNamed(name);
    if (!field) return (stored ? textOf(stored.row, propertiesNamed(set, [name])[0]) : implied.get(name)) ?? undefined;
    const entry = shownEntry(field, entries.get(name));
    return (entry.mode === "typed" && entry.text) || undefined;
  };

  const rows = set.properties.map((property) => {
    const field = fieldNamed(property.name);
    if (!field) {
      const value = stored && !property.write_only && html`<${Value} ...${{ index, set, property }} row=${stored.row} />`;
      return (
        value && html`<div class="fixed"><${Label} property=${property} /><div class="value">${value} <small>read-only</small></div></div>`
      );
    }
    const [association, entry] = [foreignKeyOf(set, property), entries.get(property.name)];
    const other = association && set.targets.get(association);
    const beside =
      other &&
      html`<${NameOfTarget} association=${association} other=${other} values=${association.properties.map(currentText)} />
        <button type="button" disabled=${isBusy} aria-label=${`Choose the ${association.name}`} onClick=${() => setPicked(association)}>Choose…</button>`;
    /** @type {(entry: Entry | undefined) => void} */
    const onEntry = (entry) => changeEntry(screen, property.name, entry);
    return html`<${FormField} key=${property.name} ...${{ field, entry, onEntry, isBusy, beside }} faults=${faults.filter((it) => it.property === property.name)}>
      ${conflicts.includes(field) && html`<${Conflict} ...${{ field, entry, onEntry }} />`}
    <//>`;
  });
  const other = picked && set.targets.get(picked);
  // A part of the foreign key that the form cannot change, such as a tenant, limits the choice.
  const filters = picked?.properties.flatMap((name, place) => {
    const text = fieldNamed(name) ? undefined : currentText(name);
    return text === undefined ? [] : [equalTo(picked.target_properties[place], text)];
  });
  const values = valuesLiteral(changes);
  const call = stored
    ? `${member(set.name, "update")}(${keyLiteral(set, stored.row)}, ${values})`
    : `${member(set.name, "create")}(${values})`;
  return html`<form ref=${form} class="editor" onSubmit=${onSubmit(submit)}>
      <div class="fields">${rows}</div>
      ${isUnconfirmed && html`<${Unconfirmed} isProtected=${index.takesIdempotencyKeys} advice="Look for the row in the list first. Your typing is kept." />`}
      ${outcome.error && !areAllPlaced && !isBusy && !(isUnconfirmed && outcome.error instanceof Problem && outcome.error.isUnconfirmed) && html`<${Failure} error=${outcome.error} />`}
      <div class="toolbar actions">
        ${conflicts.length > 0 && html`<span class="fault" role="alert">Someone else has changed it. Choose a value for each marked field, and save.</span>`}
        ${areAllPlaced && !isBusy && html`<span class="fault" role="alert">Nothing was stored. See the marked fields.</span><${RequestId} error=${outcome.error} />`}
        ${progress !== undefined && html`<progress aria-label="Upload" value=${progress} />`}
        <span class="steps">
          <button type="button" onClick=${() => leave(draft !== undefined && !isBusy)}>${isBusy ? "Close" : "Cancel"}</button>
          <${Button} type="submit" class="primary" isBusy=${isBusy} aria-busy=${isBusy}>${stored ? "Save" : "Create"}<//>
        </span>
      </div>
    </form>
    ${
      other &&
      html`<${Picker} title=${`Choose the ${picked.name}`} set=${other} wanted=${picked.target_properties} filters=${filters} onClose=${() => setPicked(undefined)}
        onPick=${(/** @type {Row} */ row) => pick(picked, other, row)} />`
    }
    <${Request} url=${target(path)} flags=${jsonFlags(stored ? "PATCH" : "POST", changes)} call=${path.split("/").length < 3 && call} />`;
}

/**
 * @param {{association: Association, other: Metadata, values: (string | undefined)[]}} props
 * @returns {View}
 */
function NameOfTarget({ association, other, values }) {
  const names = nameProperties(other).map((it) => it.name);
  const filters = association.target_properties.map((name, place) => equalTo(name, values[place] ?? null));
  const url =
    names.length > 0 && !values.includes(undefined) && target(pathOfSet(other), [...filters, ...selecting(names), ["$limit", "1"]]);
  const { value: rows, isBusy } = useLoad(async (signal) => (url ? rowsOf(await send(url, { signal })) : undefined), [url]);
  return rows && !isBusy && html`<span class="name">${rows[0] ? nameOf(other, rows[0]).slice(0, 60) : "not found"}</span>`;
}

/**
 * @param {{field: Field, entry: Entry, onEntry: (entry: Entry | undefined) => void}} props
 * @returns {View}
 */
function Conflict({ field, entry, onEntry }) {
  const { name } = field.property;
  const isUnseen = field.before === undefined || holdsFile(field.property);
  const typed = entry.mode === "null" ? null : (entry.file?.name ?? (entry.isSecret ? "•••" : entry.mode === "empty" ? "" : entry.text));
  const stored = isUnseen
    ? html`<span class="null">cannot be shown, and may have changed</span>`
    : html`<${Text} text=${field.before} isWhole />`;
  return html`<div class="conflict" role="group" aria-label=${`Conflict in ${name}`}>
    <b>Stored</b><div class="value">${stored}</div>
    <button type="button" onClick=${() => onEntry(undefined)}>Keep stored</button>
    <b>Yours</b><div class="value"><${Text} text=${typed} isWhole /></div>
    <button type="button" onClick=${() => onEntry({ ...entry, base: field.base })}>Use mine</button>
  </div>`;
}
