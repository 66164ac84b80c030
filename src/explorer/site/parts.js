// Small components that several screens share.

import htm from "htm";
import { h } from "preact";
import { useState } from "preact/hooks";
import { Problem, pathOfSet, root, token } from "./api.js";
import { FILTER } from "./query.js";
import { href } from "./route.js";
import { pathOfRow, toText } from "./values.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {Association, EntitySet, Index, Property} from "./api.js"
 * @import {Row} from "./values.js"
 */

export const html = htm.bind(h);

/**
 * @param {Error} error
 * @returns {string}
 */
function headline(error) {
  if (!(error instanceof Problem)) return "Something went wrong";
  if (error.code === "database_unavailable") return "The database is away";
  if (error.status === 401) return token() ? "The token was not accepted" : "A token is needed";
  /** @type {Record<number, string>} */
  const headlines = { 0: "No connection", 403: "Not allowed", 404: "Not found", 412: "Someone else has changed it" };
  return headlines[error.status] ?? "That did not work";
}

/**
 * @param {{error: Error, retry?: () => void}} props
 * @returns {View}
 */
export function Failure({ error, retry }) {
  const problem = error instanceof Problem ? error : undefined;
  const hint = problem?.status === 401 ? "Enter a token or a key at the top of the page." : problem?.hint;
  return html`<div class="notice failure" role="alert">
    <h2>${headline(error)}</h2>
    <p>${error.message} ${hint}</p>
    ${retry && html`<button type="button" onClick=${retry}>Try again</button>`}
  </div>`;
}

/**
 * @param {{error?: Error, retry: () => void}} loading
 * @returns {View}
 */
export function pending({ error, retry }) {
  return error ? html`<${Failure} error=${error} retry=${retry} />` : html`<p class="notice quiet" aria-busy="true">Loading…</p>`;
}

/**
 * A foreign key is a link to its target.
 * @param {{index: Index, set: EntitySet, row: Row, property: Property, most?: number, indent?: number}} props
 * @returns {View}
 */
export function Value({ index, set, row, property, most = Number.POSITIVE_INFINITY, indent }) {
  const value = row[property.name] ?? null;
  if (value === null) return html`<span class="null">null</span>`;
  const whole = toText(property, value, indent);
  const text = whole.length > most ? `${whole.slice(0, most)}…` : whole;
  const toOne = set.associations.find((it) => it.kind === "many_to_one" && it.properties.at(-1) === property.name);
  const link = toOne && relatedHref(index, set, row, toOne);
  return link ? html`<a href=${link} title=${`Go to its ${toOne.name}`}>${text}</a>` : text;
}

/**
 * A row with no key has no routes, so its target is found by a filter.
 * @param {Index} index
 * @param {EntitySet} set
 * @param {Row} row
 * @param {Association} association
 * @returns {string | undefined}
 */
export function relatedHref(index, set, row, association) {
  const [path, target] = [pathOfRow(set, row), index.get(association.target)];
  if (!target) return undefined;
  if (path) return href(`${path}/${encodeURIComponent(association.name)}`);
  const filters = association.properties.map((name, place) => {
    const property = set.properties.find((it) => it.name === name);
    return [FILTER + association.target_properties[place], property ? `=${toText(property, row[name])}` : ""];
  });
  return href(pathOfSet(target), Object.fromEntries(filters));
}

/**
 * The command that is shown leaves out the token, as such commands get pasted into chats.
 * @param {{target: string}} props
 * @returns {View}
 */
export function Request({ target }) {
  const url = root + target;
  const curl = `curl '${url.replaceAll("'", "%27")}'${token() ? ' -H "Authorization: Bearer $TOKEN"' : ""}`;
  return html`<section class="request" aria-label="The request for this view">
    <${Copyable} label="URL" text=${url} />
    <${Copyable} label="curl" text=${curl} />
  </section>`;
}

/**
 * @param {{label: string, text: string}} props
 * @returns {View}
 */
function Copyable({ label, text }) {
  const [copied, setCopied] = useState("");
  /** @type {() => Promise<void>} */
  const copy = () => navigator.clipboard.writeText(text).then(() => setCopied(text));
  return html`<div>
    <label><span>${label}</span><input readonly value=${text} /></label>
    ${navigator.clipboard && html`<button type="button" aria-label=${`Copy the ${label}`} onClick=${copy}>${copied === text ? "Copied" : "Copy"}</button>`}
  </div>`;
}

/**
 * @param {Event} event
 * @returns {string}
 */
export function entered(event) {
  return /** @type {HTMLInputElement} */ (event.currentTarget).value;
}
