// Errors, in words for a person.

import { authorization, Problem } from "../api/request.js";
import { Store } from "../state/store.js";
import { html, prose } from "./html.js";

/** @import {ComponentChildren as View} from "preact" */

export const isSigningIn = new Store(false);

/** @type {Record<string, string>} */
const HEADLINES = {
  0: "No connection",
  403: "Not allowed",
  404: "Not found",
  412: "Someone else has changed it",
  413: "That is too large",
  429: "Too many requests",
  already_stored: "It is already stored",
  database_unavailable: "The database is away",
  statement_timeout: "That took too long",
};

/** A sentence that names a parameter, a header or a route is advice for programs. */
const FOR_PROGRAMS = /\$[a-z_]{3,}|\b(Prefer|If-Match|Content-Type|Authorization|X-API-Key|POST|PUT|PATCH)\b|\/api\b/;

/** @type {Record<string, string>} */
const AT_A_FIELD = {
  broken_reference: "With this value, a row would refer to one that does not exist.",
  duplicate: "Another row already has this value.",
};

/**
 * @param {string} words
 * @returns {string}
 */
function inPlainWords(words) {
  return words.startsWith("`")
    ? words
    : words
        .replace(/^(a)n /i, "$1 ")
        .replace(/entity/i, "row")
        .replace(/entities/i, "rows");
}

/**
 * @param {{code?: string, property?: string, detail?: string}} fault
 * @returns {View}
 */
export function wording({ code, property, detail = "" }) {
  if (code === "rejected") return prose(detail);
  if (property && code && Object.hasOwn(AT_A_FIELD, code)) return AT_A_FIELD[code];
  const sentences = detail.match(/(?:`[^`]*`|[^.`]|`|\.(?! ))+(?:\. )?/g) ?? [];
  const forPeople = sentences.filter((it) => !FOR_PROGRAMS.test(it.replace(/`(?!\$)[^`]*`/g, "")));
  return prose(
    forPeople.length > 0 || code === undefined ? forPeople.join("").replace(/`[^`]*`|\b(an )?entit(y|ies)\b/gi, inPlainWords) : detail,
  );
}

/**
 * @param {Error} error
 * @returns {string}
 */
export function headline(error) {
  if (!(error instanceof Problem)) return "Something went wrong";
  if (error.status === 401) return authorization() ? "Your sign-in was not accepted" : "You need to sign in";
  return HEADLINES[error.code ?? ""] ?? HEADLINES[error.status] ?? "That did not work";
}

/**
 * @param {{error?: Error}} props
 * @returns {View}
 */
export function RequestId({ error }) {
  return error instanceof Problem && error.requestId && html`<small>Request id: <code>${error.requestId}</code></small>`;
}

/**
 * @param {{error: Error, retry?: () => void, offersSignIn?: boolean}} props
 * @returns {View}
 */
export function Failure({ error, retry, offersSignIn = true }) {
  const problem = error instanceof Problem ? error : undefined;
  const code = problem?.code ?? "unknown";
  const hint = problem?.status !== 401 && wording({ code: code === "rejected" ? code : undefined, detail: problem?.hint });
  const action =
    problem?.status === 401
      ? offersSignIn && html`<button type="button" onClick=${() => isSigningIn.set(true)}>Sign in</button>`
      : retry && html`<button type="button" onClick=${retry}>Try again</button>`;
  return html`<div class="notice failure" role="alert" tabindex="-1">
    <h2>${headline(error)}</h2>
    <p>${wording({ code, detail: error.message })} ${hint}</p>
    <${RequestId} error=${error} />
    ${action}
  </div>`;
}

/**
 * @param {{error?: Error, retry: () => void}} loading
 * @returns {View}
 */
export function pending({ error, retry }) {
  return error ? html`<${Failure} error=${error} retry=${retry} />` : html`<p class="notice quiet loading" role="status">Loading…</p>`;
}

/**
 * @param {{isProtected: boolean, advice: string}} props `isProtected` says that a repeat has the same idempotency key
 * @returns {View}
 */
export function Unconfirmed({ isProtected, advice }) {
  return html`<div class="notice warning" role="alert" tabindex="-1">
    <h2>No answer came, so it may have been stored</h2>
    <p>${isProtected ? "It is safe to send it again, since the gateway stores it only once." : `Sending it again could store it twice. ${advice}`}</p>
  </div>`;
}
