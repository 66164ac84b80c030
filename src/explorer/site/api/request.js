// Requests to the gateway's public API, and the credentials that go with them.

/**
 * @typedef {{property?: string, line?: number, code?: string, parameter?: string, detail: string}} Fault
 * @typedef {[string, string][]} Query
 * @typedef {{method?: string, headers?: Record<string, string>, body?: string | Blob, signal?: AbortSignal}} Options
 */

/** The gateway's root is found from this file's URL, so that it is right behind a path prefix. */
export const root = new URL("../..", import.meta.url).href;

const indexLink = document.querySelector('link[rel="index"]');

/** The path of the API, relative to the root. */
export const api = indexLink?.getAttribute("href")?.slice("./".length) ?? "api";

export const suffix = indexLink?.getAttribute("data-suffix") ?? "";
export const AS_JSON = { "Content-Type": "application/json" };
export const DRY_RUN = { Prefer: "tx=rollback" };
const STORAGE_KEY = `rowgate authorization for ${root}`;

export class Problem extends Error {
  /**
   * @param {number} status 0 if there was no answer
   * @param {{code?: string, detail?: string, hint?: string, faults?: Fault[], request_id?: string | null}} document
   */
  constructor(status, { code, detail, hint, faults, request_id }) {
    super(detail ?? (status === 404 ? "There is no such row." : `The answer had the status ${status}.`));
    this.status = status;
    this.code = code;
    this.hint = hint;
    this.faults = faults ?? [];
    this.requestId = request_id;
    /** A write may have been stored. An error with no code is a proxy's. */
    this.isUnconfirmed = status === 0 || code === "unknown_outcome" || (status >= 500 && !code);
  }
}

/**
 * @param {unknown} error
 * @param {number[]} statuses
 * @returns {error is Problem}
 */
export function hasStatus(error, ...statuses) {
  return error instanceof Problem && statuses.includes(error.status);
}

/** @returns {string} The value of the Authorization header, or nothing */
export function authorization() {
  return sessionStorage.getItem(STORAGE_KEY) ?? "";
}

/**
 * @param {string} value
 * @returns {void}
 */
export function keepAuthorization(value) {
  sessionStorage.setItem(STORAGE_KEY, value);
}

/** @type {RequestCredentials} */
let browserCredentials = "omit";

/**
 * With "omit", the browser neither asks for a password nor sends one that it remembers. A proxy that has its own sign-in needs the browser's
 * cookies, though, and shows that by keeping a request from the gateway.
 * @param {AbortSignal} signal
 * @returns {Promise<void>}
 */
export async function detectProxySignIn(signal) {
  const answer = await fetch(`${root}$explorer/icon.svg`, { credentials: "omit", redirect: "manual", cache: "no-store", signal }).catch(
    () => undefined,
  );
  if (answer && answer.status < 500) browserCredentials = answer.headers.get("Content-Type") === "image/svg+xml" ? "omit" : "same-origin";
}

/**
 * `$`, `,`, `/` and `:` are left unescaped, so that the URL is readable as an example.
 * @param {string} path
 * @param {Query} [query]
 * @returns {string}
 */
export function target(path, query = []) {
  /** @type {(text: string) => string} */
  const encoded = (text) => encodeURIComponent(text.toWellFormed()).replace(/%(24|2C|2F|3A)/g, decodeURIComponent);
  const pairs = query.map((pair) => pair.map(encoded).join("="));
  return `${api}/${path}${pairs.length > 0 ? `?${pairs.join("&")}` : ""}`;
}

/**
 * @param {Record<string, string>} [own]
 * @returns {Record<string, string>}
 */
function allHeaders(own) {
  if (/[^ -~]/.test(authorization())) throw new Problem(401, { detail: "The token has a character that no token has." });
  // An imitation of another server would leave out nulls, and delete dependants unasked.
  const Prefer = [own?.Prefer, "compatibility=none"].filter(Boolean).join(", ");
  return { ...own, Prefer, ...(authorization() ? { Authorization: authorization() } : {}) };
}

/** @returns {never} */
function noAnswer() {
  throw new Problem(0, { detail: "The gateway does not answer." });
}

/**
 * @param {Response} response
 * @returns {Promise<Response>}
 */
async function successful(response) {
  if (response.ok) return response;
  throw new Problem(response.status, { request_id: response.headers.get("X-Request-Id"), ...(await response.json().catch(() => ({}))) });
}

/**
 * @param {string} url Relative to the gateway's root
 * @param {Options} [options]
 * @returns {Promise<Response>}
 */
export async function send(url, options = {}) {
  const headers = allHeaders(options.headers);
  return successful(await fetch(root + url, { ...options, headers, cache: "no-store", credentials: browserCredentials }).catch(noAnswer));
}

/**
 * Only XMLHttpRequest tells how much of a body has been sent.
 * @param {string} url
 * @param {Options} options
 * @param {(fraction: number) => void} onProgress
 * @returns {Promise<Response>}
 */
export async function sendWithProgress(url, { method = "POST", headers, body }, onProgress) {
  // A 401 for an XMLHttpRequest would raise the browser's password prompt, so the credentials are tried first.
  await send(api, { method: "OPTIONS" });
  const request = new XMLHttpRequest();
  request.open(method, root + url);
  for (const [name, value] of Object.entries(allHeaders(headers))) request.setRequestHeader(name, value);
  request.upload.onprogress = ({ loaded, total }) => onProgress(total > 0 ? loaded / total : 0);
  await new Promise((done) => Object.assign(request, { onloadend: done }).send(body));
  if (request.status === 0) noAnswer();
  const lines = request.getAllResponseHeaders().matchAll(/^([^:\r\n]+): (.*)$/gm);
  const answered = new Headers([...lines].map(([, name, value]) => /** @type {[string, string]} */ ([name, value])));
  return successful(new Response(request.responseText || null, { status: request.status, headers: answered }));
}

/**
 * @param {Response} response
 * @param {string} relation
 * @returns {string | undefined} The query string of that link. The rest of its URL may not be the one that the browser reaches.
 */
export function linkedQuery(response, relation) {
  return new RegExp(`<[^>?]*\\?([^>]*)>; rel="${relation}"`).exec(response.headers.get("Link") ?? "")?.[1];
}
