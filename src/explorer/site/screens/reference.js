// The OpenAPI document, a tag at a time.

import { root, send } from "../api/request.js";
import { pending } from "../parts/failure.js";
import { html, prose, withValue } from "../parts/html.js";
import { useLoad } from "../state/load.js";
import { href } from "../state/route.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {Index} from "../api/catalog.js"
 * @typedef {{$ref?: string, type?: string | string[], format?: string, enum?: unknown[], items?: Schema, anyOf?: Schema[], oneOf?: Schema[],
 *   properties?: Record<string, Schema>, required?: string[], description?: string}} Schema
 * @typedef {{$ref?: string, name?: string, in?: string, description?: string, schema?: Schema, content?: Record<string, {schema?: Schema}>}} Part
 * @typedef {{tags: string[], summary: string, description?: string, parameters?: Part[], requestBody?: Part, responses: Record<string, Part>}} Operation
 * @typedef {{info: {description?: string}, tags: {name: string}[], paths: Record<string, Record<string, Operation>>,
 *   components: Record<string, Record<string, unknown>>}} Document
 */

const METHODS = ["get", "post", "put", "patch", "delete"];

/**
 * @template {{$ref?: string}} T
 * @param {Document} document
 * @param {T} part
 * @returns {T}
 */
function resolved(document, part) {
  const [, , section = "", name = ""] = part.$ref?.split("/") ?? [];
  return /** @type {T | undefined} */ (document.components[section]?.[name]) ?? part;
}

/**
 * @param {Schema} [schema]
 * @returns {string}
 */
function typeOf(schema = {}) {
  const choices = schema.enum?.map((it) => JSON.stringify(it)) ?? (schema.anyOf ?? schema.oneOf)?.map(typeOf);
  /** @type {(type: string) => string} */
  const named = (type) => (type === "array" ? `list of ${typeOf(schema.items)}` : type === "null" ? type : (schema.format ?? type));
  return schema.$ref?.split("/").at(-1) ?? (choices ?? [schema.type ?? "any"].flat().map(named)).join(" | ");
}

/**
 * @param {string} title
 * @param {[string, string, string | undefined][]} rows The name, type and description of each row
 * @returns {View}
 */
function table(title, rows) {
  const lines = rows.map(
    ([name, type, text]) => html`<tr><th scope="row">${name}</th><td class="quiet">${type}</td><td>${prose(text)}</td></tr>`,
  );
  return rows.length > 0 && html`<h2>${title}</h2><table>${lines}</table>`;
}

/**
 * @param {Document} document
 * @param {Part} [part]
 * @returns {[string, string, string | undefined][]}
 */
function membersOf(document, part = {}) {
  const outer = resolved(document, part).content?.["application/json"]?.schema ?? {};
  const first = (outer.anyOf ?? outer.oneOf)?.[0] ?? outer;
  const { properties = {}, required = [] } = resolved(document, first.items ?? first);
  return Object.entries(properties).map(([name, it]) => [name + (required.includes(name) ? " *" : ""), typeOf(it), it.description]);
}

/**
 * @param {{document: Document, method: string, path: string, operation: Operation}} props
 * @returns {View}
 */
function Entry({ document, method, path, operation }) {
  const parameters = (operation.parameters ?? []).map((it) => resolved(document, it));
  return html`<details class="operation">
    <summary><b class=${method}>${method.toUpperCase()}</b><code>${path}</code><span class="quiet">${prose(operation.summary)}</span></summary>
    ${operation.description && html`<p>${prose(operation.description)}</p>`}
    ${table(
      "Parameters",
      parameters.map((it) => [it.name ?? "", `${typeOf(it.schema).replace("rowgate.Filter", "filter")}, in the ${it.in}`, it.description]),
    )}
    ${table("Body, where * is required", membersOf(document, operation.requestBody))}
    ${table(
      "Answers",
      Object.entries(operation.responses).map(([status, it]) => {
        const { content, description } = resolved(document, it);
        return [status, content ? typeOf(Object.values(content)[0]?.schema) : "", description];
      }),
    )}
    ${method === "get" && table("Members of the answer", membersOf(document, operation.responses[200]))}
  </details>`;
}

/**
 * @param {{index: Index, tag: string | null, isAlone?: boolean}} props
 * @returns {View}
 */
export function Reference({ index, tag, isAlone }) {
  // The whole document of a large schema is too much for a browser.
  const wanted = [...(tag !== null && index.sets.has(tag) ? [tag] : []), ...(isAlone ? [] : ["$queries", "$functions"])];
  const target = `openapi.json?${wanted.map((name) => `sets=${encodeURIComponent(name)}`).join("&")}`;
  const loading = useLoad(async (signal) => /** @type {Document} */ (await (await send(target, { signal })).json()), [target]);
  const document = loading.value;
  if (!document) return pending(loading);
  const shown = tag ?? document.tags[0]?.name ?? "";
  const entries = Object.entries(document.paths).flatMap(([path, operations]) =>
    Object.entries(operations)
      .sort(([one], [other]) => METHODS.indexOf(one) - METHODS.indexOf(other))
      .filter(([, operation]) => operation.tags.includes(shown))
      .map(([method, operation]) => html`<${Entry} key=${method + path} ...${{ document, method, path, operation }} />`),
  );
  const [general, ...others] = document.tags.map(({ name }) => name).filter((name) => !index.sets.has(name));
  const topics = [general, ...index.sets.keys(), ...others];
  const choose = withValue((tag) => location.assign(href("", { view: "reference", tag })));
  return html`${!isAlone && html`<p class="introduction">${prose(document.info.description)}</p>`}
    <div class="toolbar">
      ${!isAlone && html`<select aria-label="Topic" value=${shown} onChange=${choose}>${topics.map((name) => html`<option value=${name}>${name}</option>`)}</select>`}
      <span class="gap" />
      <a href=${`${root}openapi.json`}>openapi.json</a>
    </div>
    <div>${entries}</div>`;
}
