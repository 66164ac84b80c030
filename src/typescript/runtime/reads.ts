import type { SetAddress } from "./address.js";
import { entityPath } from "./address.js";
import type { Answer, Exchange } from "./exchange.js";
import { aliasValue, quoteName } from "./filter.js";
import type { Rows } from "./model.js";
import type { Computing, Pair, ReadOptions } from "./query.js";
import { project, readPairs, withValues } from "./query.js";
import type { Json } from "./values.js";
import { isMembers } from "./values.js";

export interface Page<Row> {
  rows: Row[];
  /** How many entities match, whatever the limit. It is null if counting is off. */
  count: number | null;
  isEstimate: boolean;
  /** More entities follow this page. That can be so with no `limit`, since a gateway may have its own. */
  hasMore: boolean;
  /** What to pass as `after` for the next page. It is null unless this page was asked for with `after`, and more follow. */
  next: string | null;
}

export interface Cancellable {
  signal?: AbortSignal;
}

export interface Searchable {
  /** Words to find, as in a web search. */
  search?: string;
  /** The last word may be the start of a longer word. */
  searchPrefix?: boolean;
}

export interface Counted {
  count?: "exact" | "recent" | "estimated" | "none";
}

export interface PageOptions extends ReadOptions, Cancellable, Searchable, Counted, Computing<string> {
  after?: string;
  cached?: Page<unknown> | undefined;
}

const entityTags = new WeakMap<object, string>();
const pageTags = new WeakMap<object, { tag: string; selection: string }>();

/** The version of an entity that `get` or a write has returned. Pass it as `ifMatch` to refuse a lost update. */
export function etagOf(entity: object): string {
  const tag = entityTags.get(entity);
  if (tag === undefined) throw new TypeError("This object has no ETag. Pass the very object that `get`, `create` or `update` returned.");
  return tag;
}

export function readEntity(rows: Rows, options: ReadOptions, { body, headers }: Answer): unknown {
  const entity = project(rows, options, body ?? null);
  const tag = headers.get("ETag");
  if (tag !== null && isMembers(entity)) entityTags.set(entity, tag);
  return entity;
}

export function readPage(rows: unknown[], options: ReadOptions, { headers }: Answer): Page<unknown> {
  const counted = headers.get("X-dservice-list-count");
  const count = counted === null ? null : Number(counted);
  const link = /<([^>]*)>; rel="next"/.exec(headers.get("Link") ?? "")?.[1];
  return {
    rows,
    count,
    isEstimate: headers.has("X-dservice-list-count-estimated"),
    // A page of no rows has no links.
    hasMore: options.limit === 0 ? (count ?? 0) > (options.offset ?? 0) : link !== undefined,
    next: /[?&]\$after=([^&]+)$/.exec(link ?? "")?.[1] ?? null,
  };
}

export function pagePairs(rows: Rows, options: PageOptions): Pair[] {
  const after: Pair[] = options.after === undefined ? [] : [["$after", options.after]];
  const { compute = {}, aliases = {}, search, searchPrefix, approximate } = options;
  const computed = Object.entries(compute).map(([name, expression]) => `(${expression}) as ${quoteName(name)}`);
  return [
    ...readPairs(rows.withComputed(Object.keys(compute)), options),
    ...withValues([
      ["$compute", computed.join(",")],
      ["$search", search],
      ["$search_prefix", searchPrefix?.toString()],
      ["$approximate", approximate?.toString()],
    ]),
    ...Object.entries(aliases).map(([name, value]): Pair => [`@${encodeURIComponent(name)}`, aliasValue(name, value)]),
    ...after,
  ];
}

export function countPreferences({ count }: Counted): string[] {
  return count === undefined ? [] : [`count=${count}`];
}

export function list({ rows, path }: SetAddress, options: PageOptions = {}): Exchange<Page<unknown>> {
  const { cached, select, expand, signal } = options;
  // Two selections can get the same answer, of which the client keeps different parts.
  const selection = JSON.stringify([select, expand]);
  const known = cached === undefined ? undefined : pageTags.get(cached);
  const read = (answer: Answer): Page<unknown> => {
    if (answer.status === 304 && cached !== undefined) return cached;
    const page = readPage(project(rows, options, answer.body) as unknown[], options, answer);
    const tag = answer.headers.get("ETag");
    if (tag !== null) pageTags.set(page, { tag, selection });
    return page;
  };
  const headers: Record<string, string> = known?.selection === selection ? { "If-None-Match": known.tag } : {};
  return { method: "GET", path, pairs: pagePairs(rows, options), preferences: countPreferences(options), headers, signal, read };
}

export interface Explanation {
  sql: string;
  parameters: (string | null)[];
  /** The output of PostgreSQL's `EXPLAIN (FORMAT JSON)`. */
  plan: Json;
}

export function explain(set: SetAddress, options: PageOptions & { analyze?: boolean } = {}): Exchange<Explanation> {
  return listAs(set, options, ["$explain", options.analyze ? "analyze" : "true"]);
}

export interface FeatureCollection<Properties> {
  type: "FeatureCollection";
  features: { type: "Feature"; id?: string | number; geometry: Json; properties: Partial<Properties> }[];
}

export function features(set: SetAddress, options: PageOptions = {}): Exchange {
  return listAs(set, { ...options, count: "none" }, ["$format", "geojson"]);
}

/** A list whose answer is given as it is. */
function listAs<Result>(set: SetAddress, options: PageOptions, pair: Pair): Exchange<Result> {
  const exchange = list(set, options);
  return { ...exchange, pairs: [...(exchange.pairs ?? []), pair], read: ({ body }) => body as Result };
}

export function count({ rows, path }: SetAddress, options: PageOptions = {}): Exchange<number> {
  const read = ({ body }: Answer): number => Number((body as { count: unknown }).count);
  return { method: "GET", path: `${path}/count`, pairs: pagePairs(rows, options), signal: options.signal, read };
}

export function get(set: SetAddress, key: unknown, options: PageOptions = {}): Exchange {
  return {
    method: "GET",
    path: entityPath(set, key),
    pairs: readPairs(set.rows, options),
    signal: options.signal,
    mayBeAbsent: true,
    read: (answer) => readEntity(set.rows, options, answer),
  };
}
