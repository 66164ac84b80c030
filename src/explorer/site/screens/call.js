// Runs a function or a named query from a form.

import { useEffect, useRef, useState } from "preact/hooks";
import { exportCsv } from "../api/export.js";
import { toBase64 } from "../api/files.js";
import { itemsOf, membersOf } from "../api/json.js";
import { AS_JSON, Problem, send, target } from "../api/request.js";
import { pageOf, paging } from "../api/rows.js";
import { jsonFlags, member, valuesLiteral } from "../api/snippets.js";
import { counted, kindOf, textOf } from "../api/values.js";
import { bodyOf } from "../api/write.js";
import { Failure, pending, Unconfirmed } from "../parts/failure.js";
import { FormField, focusFirstFault } from "../parts/field.js";
import { Download } from "../parts/file.js";
import { Button, html, onSubmit, Select } from "../parts/html.js";
import { Pager } from "../parts/pager.js";
import { Request } from "../parts/request.js";
import { Table } from "../parts/table.js";
import { Text } from "../parts/value.js";
import { isShown, message, outcomes, setOutcome, track, writing } from "../state/activity.js";
import { changeDraft, discardDraft, draftOf, drafts } from "../state/drafts.js";
import { changesOf } from "../state/fields.js";
import { useLoad } from "../state/load.js";
import { postOnce } from "../state/once.js";
import { changeRoute, href } from "../state/route.js";
import { useStore } from "../state/store.js";
import { signIn } from "./caller.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {Callable, Index} from "../api/catalog.js"
 * @import {Fault} from "../api/request.js"
 * @import {Row} from "../api/values.js"
 * @import {Entry} from "../state/drafts.js"
 * @import {Field} from "../state/fields.js"
 * @import {Route} from "../state/route.js"
 * @typedef {{run?: number, entries?: Map<string, Entry>, body?: string, answer?: string, faults?: Fault[], error?: Error}} Outcome A call that reads has its `body`, and one that writes its `answer`
 */

const MOST_ROWS_OF_A_WRITE = 1000;
const SECRET = /pass|pwd|secret|token|credential|(^|_)(pin|otp|key|code)($|_)/i;

/**
 * @param {Callable} callable
 * @returns {Field[]}
 */
function fieldsOf({ parameters, returns }) {
  return parameters.map(({ required, ...parameter }) => ({
    property: {
      ...parameter,
      nullable: true,
      has_default: !required,
      write_only: returns === "token" || SECRET.test(parameter.name),
    },
    base: null,
    blank: required ? { label: "required", isRefused: true } : { label: "default" },
  }));
}

/**
 * @param {{index: Index, overloads: Callable[], route: Route}} props
 * @returns {View}
 */
export function CallScreen({ index, overloads, route }) {
  const overload = route.state.get("overload") ?? "";
  const callable = overloads[Number(overload)] ?? overloads[0];
  const choices = overloads.map(({ parameters }, place) => [
    `${place || ""}`,
    `(${parameters.map((it) => `${it.name} ${it.type}`).join(", ")})`,
  ]);
  const kind = callable.path.startsWith("$queries") ? "A named query" : "A function";
  return html`<div class="heading">
      <div><h1>${callable.name}</h1><p class="quiet">${kind} that ${callable.method === "GET" ? "only reads" : "may write"}. ${callable.description}</p></div>
      ${choices.length > 1 && html`<${Select} label="Overload" value=${overload} choices=${choices} onChange=${(/** @type {string} */ it) => changeRoute({ overload: it })} />`}
    </div>
    <${CallForm} key=${overload} index=${index} callable=${callable} screen=${href(callable.path, { overload })} />`;
}

/**
 * Arguments that have been run are no unsaved work, so they move from the draft into the outcome.
 * @param {{index: Index, callable: Callable, screen: string}} props
 * @returns {View}
 */
function CallForm({ index, callable, screen }) {
  const draft = useStore(drafts).get(screen);
  const isBusy = useStore(writing).includes(screen);
  /** @type {Outcome | undefined} */
  const last = useStore(outcomes).get(screen);
  const outcome = last ?? {};
  const form = useRef(/** @type {HTMLElement | null} */ (null));
  useEffect(() => focusFirstFault(form.current), [outcome.faults]);
  const [fields, entries] = [fieldsOf(callable), draft?.entries ?? outcome.entries ?? new Map()];
  const { changes, faults: ownFaults } = changesOf(fields, entries);
  const [url, reads] = [target(callable.path), callable.method === "GET"];

  /** @type {() => Promise<Outcome>} */
  const run = async () => {
    if (ownFaults.length > 0) return { faults: ownFaults };
    const withBytes = changes.map(async (change) => {
      const file = change.text === "" && entries.get(change.property.name)?.file;
      return file ? { ...change, json: JSON.stringify(await toBase64(file)) } : change;
    });
    const body = bodyOf(await Promise.all(withBytes));
    /** @type {(key: Record<string, string>) => Promise<Response>} */
    const post = (key) => send(url, { method: "POST", headers: { ...AS_JSON, ...key }, body });
    let answer;
    if (!reads) {
      changeDraft(screen, { entries });
      answer = await (await track(screen, () => (callable.returns === "token" ? post({}) : postOnce(index, screen, post)))).text();
      if (!isShown(screen))
        message.set({ text: `${callable.name} has run.`, action: { label: "Show the result", run: () => location.assign(screen) } });
    }
    discardDraft(screen);
    return reads ? { body } : { answer };
  };
  /** @type {(error: Error) => Outcome} */
  const failed = (error) => {
    if (!isShown(screen)) message.set({ text: `${callable.name} has failed.`, error });
    return { error, faults: error instanceof Problem ? error.faults : [] };
  };
  /** @type {(next: Outcome) => void} */
  const end = (next) => setOutcome(screen, { ...next, entries, run: Math.random() });
  const rows = fields.map((field) => {
    const { name } = field.property;
    const faults = outcome.faults?.filter((it) => it.property === name) ?? [];
    /** @type {(entry: Entry | undefined) => void} */
    const onEntry = (entry) => {
      const next = new Map(entry ? [...entries, [name, entry]] : [...entries].filter(([own]) => own !== name));
      setOutcome(screen, { ...outcome, entries: undefined });
      changeDraft(screen, { entries: next });
    };
    return html`<${FormField} ...${{ field, faults, isBusy, onEntry }} entry=${entries.get(name)} />`;
  });
  const call = `${member(callable.path.split("/")[0], callable.name)}(${valuesLiteral(changes)})`;
  const explain = reads && index.caller.may_explain && { method: "POST", headers: AS_JSON, body: bodyOf(changes) };
  return html`<form ref=${form} class="editor" onSubmit=${onSubmit(() => writing.value.includes(screen) || run().catch(failed).then(end))}>
      ${rows.length > 0 && html`<div class="fields">${rows}</div>`}
      ${draftOf(screen).isUnconfirmed && !isBusy && html`<${Unconfirmed} isProtected=${index.takesIdempotencyKeys} advice="Check what it has done first." />`}
      ${outcome.error && !isBusy && !(outcome.error instanceof Problem && outcome.error.isUnconfirmed && !reads) && html`<${Failure} error=${outcome.error} />`}
      <div class="toolbar"><${Button} type="submit" class="primary" isBusy=${isBusy} aria-busy=${isBusy}>Run<//></div>
    </form>
    ${outcome.body !== undefined && html`<${Reading} key=${outcome.run} callable=${callable} body=${outcome.body} onError=${(/** @type {Error} */ error) => end(failed(error))} />`}
    ${outcome.answer !== undefined && html`<${Written} callable=${callable} answer=${outcome.answer} />`}
    <${Request} url=${url} flags=${jsonFlags("POST", changes)} call=${call} explain=${explain} />`;
}

/**
 * @param {Callable} callable
 * @param {string} answer
 * @returns {Row[]}
 */
function rowsIn({ returns }, answer) {
  const items = returns === "rows" || returns === "values" ? itemsOf(answer) : [answer.trim()].filter(Boolean);
  return items.map((item) => (returns.startsWith("value") ? new Map([["value", item]]) : membersOf(item)));
}

/**
 * @param {{callable: Callable, rows: Row[], isBusy?: boolean, visit?: number}} props
 * @returns {View}
 */
function Result({ callable, rows, ...others }) {
  const columns = callable.properties?.filter((it) => !it.write_only) ?? [];
  const head = columns.map((it) => html`<th scope="col" class=${kindOf(it)}>${it.name} <small>${it.type}</small></th>`);
  const lines = rows.map(
    (row) => html`<tr>${columns.map((it) => html`<td class=${kindOf(it)}><${Text} text=${textOf(row, it)} /></td>`)}</tr>`,
  );
  return html`<${Table} label="Result" head=${head} rows=${lines} ...${others} />`;
}

/**
 * @param {{callable: Callable, body: string, onError: (error: Error) => void}} props
 * @returns {View}
 */
function Reading({ callable, body, onError }) {
  const [place, setPlace] = useState({ offset: 0, visit: Math.random() });
  const [isList, options] = [callable.returns.endsWith("s"), { method: "POST", headers: AS_JSON, body }];
  const loading = useLoad(
    async (signal) => {
      const response = await send(target(callable.path, isList ? paging(place.offset) : []), { ...options, signal });
      return pageOf(response, rowsIn(callable, await response.text()), place.offset);
    },
    [place],
  );
  const { value: page, error, isBusy } = loading;
  useEffect(() => error && onError(error), [error]);
  if (!page) return pending(loading);
  if (callable.returns === "nothing") return html`<p class="notice" role="status">It has run.</p>`;
  /** @type {(offset: number) => object} */
  const to = (offset) => ({
    href: location.href,
    onClick: (/** @type {Event} */ event) => {
      event.preventDefault();
      setPlace({ offset, visit: Math.random() });
    },
  });
  const csv = async () => new File([await exportCsv(undefined, callable.path, [], options)], `${callable.name}.csv`);
  return html`<${Result} ...${{ callable, isBusy }} rows=${page.rows} visit=${place.visit} />
    ${isList && html`<${Pager} ...${{ page, isBusy, to }}><${Download} get=${csv}>Download CSV<//><//>`}`;
}

/**
 * @param {{callable: Callable, answer: string}} props
 * @returns {View}
 */
function Written({ callable, answer }) {
  if (callable.returns === "token") {
    return html`<div class="notice" role="status"><p>It has given you a token.</p>
      <button type="button" class="primary" onClick=${() => signIn(`Bearer ${JSON.parse(answer).access_token}`)}>Sign in with it</button>
    </div>`;
  }
  if (callable.returns === "count")
    return html`<p class="notice" role="status">It has changed ${counted(JSON.parse(answer).count, "row")}.</p>`;
  const rows = rowsIn(callable, answer);
  const whole = async () => new File([answer], `${callable.name}.json`);
  return html`<div class="toolbar"><span role="status">It has run.</span>
      ${rows.length > MOST_ROWS_OF_A_WRITE && html`<span class="quiet">These are the first ${counted(MOST_ROWS_OF_A_WRITE)} of ${counted(rows.length, "row")}.</span><${Download} get=${whole}>Download all<//>`}
    </div>
    ${answer && html`<${Result} callable=${callable} rows=${rows.slice(0, MOST_ROWS_OF_A_WRITE)} />`}`;
}
