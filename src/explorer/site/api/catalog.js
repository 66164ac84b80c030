// What the API offers to this caller.

import { api, detectProxySignIn, hasStatus, send, suffix, target } from "./request.js";
import { kindOf } from "./values.js";

/**
 * @typedef {{rel: string, href: string}} Link
 * @typedef {{name: string, kind: string, description?: string, operations?: string[], links: Link[]}} Summary
 * @typedef {{name: string, type: string, nullable: boolean, has_default: boolean, generated?: boolean, read_only?: boolean, write_only?: boolean,
 *   denied?: string[], file?: boolean, file_name?: string, default?: unknown, labels?: string[], description?: string}} Property
 * @typedef {{name: string, kind: string, target: string, via?: string, unique?: boolean, on_delete?: string, properties: string[],
 *   target_properties: string[]}} Association
 * @typedef {Summary & {key: string[], properties: Property[], associations: Association[]}} Metadata
 *
 * @typedef {object} Extras
 * @property {string[]} methods The HTTP methods that this caller may use on the set
 * @property {Map<Association, Metadata>} targets The sets that its foreign keys refer to
 * @typedef {Metadata & Extras} EntitySet
 *
 * @typedef {{name: string, type: string, required: boolean, labels?: string[], description?: string}} Parameter
 * @typedef {{name: string, path: string, description?: string, method: string, parameters: Parameter[], returns: string,
 *   properties?: Property[]}} Callable
 * @typedef {{role: string | null, subject: string | null, may_explain: boolean}} Caller
 * @typedef {{sets: Map<string, Summary>, callables: Callable[], caller: Caller, takesIdempotencyKeys: boolean}} Index
 */

const MOST_TARGETS = 32;

/**
 * @param {AbortSignal} signal
 * @returns {Promise<Index>}
 */
export async function loadIndex(signal) {
  await detectProxySignIn(signal);
  /** @type {(url: string) => Promise<any>} */
  const get = async (url) => (await send(url, { signal })).json();
  /** @type {Summary[]} */
  const summaries = await get(api);
  const sets = new Map(summaries.map((set) => [set.name, set]));
  /** A set that has the name of one of the gateway's own routes takes that route. */
  const isTaken = (/** @type {string} */ word) => !suffix && sets.has(word);
  /** @type {(word: string) => Promise<Callable[]>} */
  const callables = async (word) => {
    /** @type {Callable[]} */
    const listed = isTaken(word) ? [] : await get(target(word));
    return listed.map((it) => ({ ...it, path: `${word}/${encodeURIComponent(it.name)}` }));
  };
  const [queries, functions, caller, description] = await Promise.all([
    callables("$queries"),
    callables("$functions"),
    isTaken("$caller") ? { role: null, subject: null, may_explain: false } : get(target("$caller")),
    get("openapi.json?sets="),
  ]);
  return {
    sets,
    callables: [...queries, ...functions],
    caller,
    takesIdempotencyKeys: "Idempotency-Key" in description.components.parameters,
  };
}

/**
 * @param {Summary} set
 * @param {AbortSignal} [signal]
 * @returns {Promise<Metadata>}
 */
export async function loadMetadata(set, signal) {
  return (await send(target(`${pathOfSet(set)}/metadata`), { signal })).json();
}

/**
 * @param {Index} index
 * @param {Summary} summary
 * @param {AbortSignal} signal
 * @returns {Promise<EntitySet>}
 */
export async function loadSet(index, summary, signal) {
  const [set, options] = await Promise.all([
    loadMetadata(summary, signal),
    send(target(pathOfSet(summary)), { method: "OPTIONS", signal }),
  ]);
  const foreignKeys = set.associations.filter((it) => it.kind === "many_to_one" && offers(index, it.target, "read")).slice(0, MOST_TARGETS);
  /** @type {(association: Association) => Promise<[Association, Metadata][]>} */
  const withTarget = async (association) => {
    try {
      return [[association, await loadMetadata(/** @type {Summary} */ (index.sets.get(association.target)), signal)]];
    } catch (error) {
      if (hasStatus(error, 403, 404)) return [];
      throw error;
    }
  };
  const targets = new Map((await Promise.all(foreignKeys.map(withTarget))).flat());
  return { ...set, targets, methods: (options.headers.get("Allow") ?? "").split(", ") };
}

/**
 * @param {Index} index
 * @param {string | undefined} name
 * @param {string} operation
 * @returns {boolean}
 */
export function offers(index, name, operation) {
  const set = name === undefined ? undefined : index.sets.get(name);
  return set !== undefined && (set.operations?.includes(operation) ?? true);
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

/**
 * @param {Metadata} set
 * @param {string[]} names
 * @returns {Property[]}
 */
export function propertiesNamed(set, names) {
  return names.flatMap((name) => set.properties.filter((it) => it.name === name));
}

/**
 * @param {Metadata} set
 * @param {"create" | "update"} operation
 * @returns {Property[]}
 */
export function writableProperties(set, operation) {
  const isFixed = (/** @type {Property} */ it) => operation === "update" && set.key.includes(it.name);
  return set.properties.filter((it) => !it.generated && !it.read_only && !it.denied?.includes(operation) && !isFixed(it));
}

/**
 * @param {Metadata} set
 * @returns {Property[]} The properties by which a person would call a row
 */
export function nameProperties(set) {
  const texts = set.properties.filter((it) => kindOf(it) === "text" && !it.write_only && !it.file);
  /** @type {(pattern: RegExp) => Property[]} */
  const first = (pattern) => texts.filter((it) => pattern.test(it.name)).slice(0, 1);
  const person = [...first(/^(first|given)_?name$/i), ...first(/^((last|family)_?name|surname)$/i)];
  const candidates = [
    first(/^((full|display)_?name|name|title|label|subject)$/i),
    person,
    first(/(name|title)$/i),
    texts.filter((it) => !set.key.includes(it.name)).slice(0, 1),
  ];
  return candidates.find((it) => it.length > 0) ?? [];
}

/**
 * @param {Metadata} set
 * @param {string} wanted
 * @param {string} [filler]
 * @returns {string} A name for a member that the set does not have
 */
export function freeName(set, wanted, filler = "_") {
  const isTaken = [...set.properties, ...set.associations].some((it) => it.name === wanted);
  return isTaken ? freeName(set, filler + wanted, filler) : wanted;
}
