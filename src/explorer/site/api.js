// The gateway's public API, and the token that goes with each request.

/**
 * @typedef {{rel: string, href: string}} Link
 * @typedef {{name: string, kind: string, description?: string, operations?: string[], links: Link[]}} Summary
 * @typedef {{name: string, type: string, nullable: boolean, generated: boolean, read_only?: boolean,
 *   write_only?: boolean, has_default: boolean, labels?: string[], description?: string}} Property
 * @typedef {{name: string, kind: string, target: string, via?: string, properties: string[], target_properties: string[]}} Association
 * @typedef {Summary & {key: string[], properties: Property[], associations: Association[], methods: string[]}} EntitySet
 * @typedef {Map<string, Summary>} Index
 * @typedef {{property?: string, detail: string}} Fault
 */

/** The gateway's root is found from this file's URL, so that it is right behind a path prefix. */
export const root = new URL("..", import.meta.url).href;

const indexLink = document.querySelector('link[rel="index"]');

/** The path of the API, relative to the root. */
export const api = indexLink?.getAttribute("href")?.slice("./".length) ?? "api";

const suffix = indexLink?.getAttribute("data-suffix") ?? "";
const TOKEN_KEY = `rowgate token for ${root}`;

export class Problem extends Error {
  /**
   * @param {number} status 0 if there was no answer
   * @param {{code?: string, detail?: string, hint?: string, faults?: Fault[]}} document
   */
  constructor(status, { code, detail, hint, faults }) {
    super(detail ?? (status === 404 ? "There is no such entity." : `The answer had the status ${status}.`));
    this.status = status;
    this.code = code;
    this.hint = hint;
    this.faults = faults ?? [];
  }
}

/** @returns {string} */
export function token() {
  return sessionStorage.getItem(TOKEN_KEY) ?? "";
}

/**
 * @param {string} text
 * @returns {void}
 */
export function keepToken(text) {
  sessionStorage.setItem(TOKEN_KEY, text.trim().replace(/^Bearer\s+/i, ""));
}

/**
 * @param {string} target A path and query, relative to the gateway's root
 * @param {RequestInit & {headers?: Record<string, string>}} [options]
 * @returns {Promise<Response>}
 */
export async function send(target, options = {}) {
  if (/[^ -~]/.test(token())) {
    throw new Problem(401, { detail: "The token has a character that no token has." });
  }
  // An imitation of another server would leave out nulls, and delete dependants unasked.
  const Prefer = [options.headers?.Prefer, "compatibility=none"].filter(Boolean).join(", ");
  const headers = { ...options.headers, Prefer, ...(token() ? { Authorization: `Bearer ${token()}` } : {}) };
  const response = await fetch(root + target, { cache: "no-store", ...options, headers }).catch(() => {
    throw new Problem(0, { detail: "The gateway does not answer." });
  });
  if (!response.ok) {
    throw new Problem(response.status, await response.json().catch(() => ({})));
  }
  return response;
}

/** @returns {Promise<Index>} */
export async function loadIndex() {
  /** @type {Summary[]} */
  const sets = await (await send(api)).json();
  return new Map(sets.map((set) => [set.name, set]));
}

/**
 * The `methods` of the result are the HTTP methods that this caller may use on the set.
 * @param {Summary} set
 * @returns {Promise<EntitySet>}
 */
export async function loadSet(set) {
  const target = `${api}/${pathOfSet(set)}`;
  const [metadata, options] = await Promise.all([send(`${target}/metadata`), send(target, { method: "OPTIONS" })]);
  return { ...(await metadata.json()), methods: (options.headers.get("Allow") ?? "").split(", ") };
}

/**
 * The path comes from the set's link, because the gateway knows how each name must be written in a URL.
 * @param {Summary} set
 * @returns {string}
 */
export function pathOfSet(set) {
  // With a suffix, the link may have several segments for the name.
  return (suffix ? undefined : lastSegment(set.links)) ?? encodeURIComponent(set.name) + suffix;
}

/**
 * @param {Link[]} links
 * @returns {string | undefined} The last segment of the `self` link
 */
export function lastSegment(links) {
  const self = links.find((link) => link.rel === "self");
  return self?.href.split("/").pop();
}
