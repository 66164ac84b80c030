// The request behind a screen, to copy, and its plan.

import { useState } from "preact/hooks";
import { root, send } from "../api/request.js";
import { curl } from "../api/snippets.js";
import { useLoad } from "../state/load.js";
import { Dialog } from "./dialog.js";
import { pending } from "./failure.js";
import { html } from "./html.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {Options} from "../api/request.js"
 * @typedef {{"Node Type": string, "Total Cost": number, "Plan Rows": number, Plans?: PlanNode[]} & Record<string, unknown>} PlanNode
 */

const DETAILS = ["Index Cond", "Recheck Cond", "Hash Cond", "Merge Cond", "Join Filter", "Filter", "Sort Key", "Group Key"];

/**
 * @param {{url: string, flags?: string[], call?: string, explain?: Options | false}} props `flags` are curl's, `call` is the TypeScript
 *   client's, and `explain` is how to ask for the plan
 * @returns {View}
 */
export function Request({ url, flags, call, explain }) {
  const [showsPlan, setShowsPlan] = useState(false);
  const plan = explain && html`<button type="button" onClick=${() => setShowsPlan(true)}>Plan</button>`;
  return html`<section class="request" aria-label="The request for this view">
    ${!flags && html`<${Copyable} label="URL" text=${root + url} />`}
    <${Copyable} label="curl" text=${curl(url, flags)}>${plan}<//>
    ${call && html`<${Copyable} label="TypeScript" text=${`await ${call}`} />`}
    ${showsPlan && html`<${Plan} url=${url} options=${explain} onClose=${() => setShowsPlan(false)} />`}
  </section>`;
}

/**
 * @param {{label: string, text: string, children?: View}} props
 * @returns {View}
 */
function Copyable({ label, text, children }) {
  const [copied, setCopied] = useState("");
  /** @type {() => Promise<void>} */
  const copy = () => navigator.clipboard.writeText(text).then(() => setCopied(text));
  return html`<div>
    <label><span>${label}</span><input readonly value=${text} /></label>
    ${children}
    ${navigator.clipboard && html`<button type="button" aria-label=${`Copy the ${label}`} onClick=${copy}>${copied === text ? "Copied" : "Copy"}</button>`}
  </div>`;
}

/**
 * @param {PlanNode} node
 * @param {string} margin
 * @returns {string[]} Lines like those of EXPLAIN
 */
function linesOf(node, margin) {
  const on = [node["Index Name"] && `using ${node["Index Name"]}`, node["Relation Name"] && `on ${node["Relation Name"]}`];
  const title = [node["Node Type"], ...on, `(cost ${node["Total Cost"]}, rows ${node["Plan Rows"]})`].filter(Boolean).join(" ");
  const details = DETAILS.filter((name) => name in node).map((name) => `${margin}    ${name}: ${node[name]}`);
  return [`${margin}${margin && "→ "}${title}`, ...details, ...(node.Plans ?? []).flatMap((child) => linesOf(child, `${margin}  `))];
}

/**
 * @param {{url: string, options: Options, onClose: () => void}} props
 * @returns {View}
 */
function Plan({ url, options, onClose }) {
  const explained = `${url}${url.includes("?") ? "&" : "?"}$explain`;
  const loading = useLoad(async (signal) => (await send(explained, { ...options, signal })).json(), [explained]);
  /** @type {{sql: string, parameters: unknown[], plan: {Plan: PlanNode}[]} | undefined} */
  const answer = loading.value;
  const parameters = answer?.parameters.map((it, place) => `\n$${place + 1} = ${JSON.stringify(it)}`);
  return html`<${Dialog} title="The SQL and its plan" onClose=${onClose}>
    ${answer ? html`<pre>${answer.sql}${parameters}</pre><pre>${linesOf(answer.plan[0].Plan, "").join("\n")}</pre>` : pending(loading)}
    <div class="toolbar"><span class="gap" /><button type="button" onClick=${onClose}>Close</button></div>
  <//>`;
}
