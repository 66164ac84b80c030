import type { SetAddress } from "./address.js";
import { entityPath, keySegment } from "./address.js";
import { checkBody, checkedList, checkGiven, checkNumbers } from "./checks.js";
import type { Answer, Exchange, Repeatable } from "./exchange.js";
import { keyHeader } from "./exchange.js";
import { filterExpression, quoteName } from "./filter.js";
import type { Rows } from "./model.js";
import { StoredButUnreadable } from "./problem.js";
import type { Pair, ReadOptions } from "./query.js";
import { project, projectionPairs, wholeNumber, withValues } from "./query.js";
import type { Cancellable } from "./reads.js";
import { readEntity } from "./reads.js";
import { isMembers, toText } from "./values.js";

export interface Tentative extends Cancellable, Repeatable {
  /** Runs the write in full, answers as usual, and then undoes it. */
  dryRun?: boolean;
}

export interface CsvOptions extends Tentative {
  /** The property that each of these headers stands for. */
  map?: Record<string, string>;
  /** The headers of the columns to leave out. */
  ignore?: readonly string[];
  dateOrder?: "dmy" | "mdy" | "ymd";
  decimal?: "comma" | "point";
  /** More texts that mean null. */
  nullText?: readonly string[];
}

/** The options of any write, once their types have been checked. */
export interface WriteOptions extends ReadOptions, CsvOptions {
  on?: readonly string[];
  match?: unknown;
  replace?: readonly string[];
  increment?: Record<string, unknown>;
  cascade?: boolean;
  ifMatch?: string;
  maxAffected?: number;
}

/** These options only ever narrow a write, so one that is undefined by a slip must not be dropped. */
const GUARDS = ["where", "ifMatch", "maxAffected", "dryRun"];

type Unread = Omit<Exchange, "read">;

export function write(method: Exchange["method"], path: string, rows: Rows, options: WriteOptions, json?: unknown): Unread {
  checkGiven(options, GUARDS);
  checkBody(rows, json);
  const { where, on, match = {}, replace, increment = {}, cascade, ifMatch, maxAffected, dryRun, signal } = options;
  const pairs = withValues([
    ["$filter", where === undefined ? undefined : where === "all" ? "true" : filterExpression(rows, where, true)],
    ["$upsert", on === undefined ? undefined : on.map(quoteName).join(",") || "true"],
    ["$match", matchPaths(match, "").join(",")],
    ["$replace", replace?.map(quoteName).join(",")],
    ["$set", Object.entries(increment).map(incremented).join(",")],
    ["$cascade", cascade?.toString()],
  ]);
  const limit = wholeNumber("maxAffected", maxAffected);
  const preferences = [...(dryRun ? ["tx=rollback"] : []), ...(limit === undefined ? [] : [`max-affected=${limit}`])];
  return {
    method,
    path,
    pairs,
    preferences,
    headers: { ...keyHeader(options), ...(ifMatch === undefined ? {} : { "If-Match": ifMatch }) },
    json,
    signal,
  };
}

function matchPaths(match: unknown, prefix: string): string[] {
  if (Array.isArray(match)) return match.map((name: string) => prefix + quoteName(name));
  return Object.entries(isMembers(match) ? match : {}).flatMap(([name, inner]) => matchPaths(inner, `${prefix}${quoteName(name)}/`));
}

function incremented([name, amount]: [string, unknown]): string {
  checkNumbers(amount, "scalar", `increment.${name}`);
  const digits = toText(amount);
  if (!/^-?\d+(\.\d+)?(e[+-]?\d+)?$/i.test(digits)) throw new TypeError(`\`increment.${name}\` must be a number.`);
  return `${quoteName(name)} add ${digits} as ${quoteName(name)}`;
}

function returning(exchange: Unread, rows: Rows, options: WriteOptions): Exchange {
  const isList = Array.isArray(exchange.json);
  const selectsNothing = options.select?.length === 0 && options.expand === undefined;
  if (selectsNothing || !rows.isReadable)
    return { ...exchange, read: () => (Array.isArray(exchange.json) ? exchange.json.map(() => ({})) : {}) };
  const read = (answer: Answer): unknown => {
    if (!answer.headers.get("Preference-Applied")?.includes("return=representation")) throw new StoredButUnreadable();
    return isList ? project(rows, options, answer.body) : readEntity(rows, options, answer);
  };
  const pairs = [...(exchange.pairs ?? []), ...projectionPairs(rows, options)];
  return { ...exchange, pairs, preferences: [...(exchange.preferences ?? []), "return=representation"], read };
}

function counting(exchange: Unread): Exchange<number> {
  return { ...exchange, read: ({ body }) => Number((body as { count: unknown }).count) };
}

export function silent(exchange: Unread): Exchange<void> {
  return { ...exchange, read: () => undefined };
}

export function create({ rows, path }: SetAddress, entities: unknown, options: WriteOptions = {}): Exchange {
  return returning(write("POST", path, rows, options, entities), rows, options);
}

export function upsert(set: SetAddress, entities: unknown, options: WriteOptions = {}): Exchange {
  return create(set, entities, { ...options, on: options.on ?? [] });
}

export function update(set: SetAddress, key: unknown, changes: unknown, options: WriteOptions = {}): Exchange {
  return returning(write("PATCH", entityPath(set, key), set.rows, options, changes), set.rows, options);
}

export function updateEach({ rows, path }: SetAddress, entities: unknown, options: WriteOptions = {}): Exchange<number> {
  return counting(write("PATCH", path, rows, options, checkedList(entities, "updateEach")));
}

export function updateMany({ rows, path }: SetAddress, where: unknown, changes: unknown, options: WriteOptions = {}): Exchange<number> {
  return counting(write("PATCH", path, rows, { ...options, where }, changes));
}

export function deleteOne(set: SetAddress, key: unknown, options: WriteOptions = {}): Exchange<void> {
  return silent(write("DELETE", entityPath(set, key), set.rows, options));
}

export function deleteMany({ rows, path }: SetAddress, where: unknown, options: WriteOptions = {}): Exchange<number> {
  return counting(write("DELETE", path, rows, { ...options, where }));
}

function ofAssociation(
  method: Exchange["method"],
  set: SetAddress,
  key: unknown,
  name: string,
  options: WriteOptions,
  json?: unknown,
): Unread {
  return write(method, `${entityPath(set, key)}/${encodeURIComponent(name)}`, set.rows.association(name).target, options, json);
}

export function link(set: SetAddress, key: unknown, name: string, members: unknown, options: WriteOptions = {}): Exchange<void> {
  const { target } = set.rows.association(name);
  const isBareKey = !Array.isArray(members) && !isMembers(members) && target.key.length === 1;
  const body = isBareKey ? Object.fromEntries(target.key.map((part) => [part, members])) : members;
  if (members === undefined || members === null) throw new TypeError(`\`link\` needs an entity or a key for \`${name}\`.`);
  return silent(ofAssociation("POST", set, key, name, options, body));
}

export function replace(set: SetAddress, key: unknown, name: string, members: unknown, options: WriteOptions = {}): Exchange<void> {
  return silent(ofAssociation("PUT", set, key, name, options, checkedList(members, "replace")));
}

export function unlink(set: SetAddress, key: unknown, name: string, member?: unknown, options: WriteOptions = {}): Exchange<void> {
  const { target, isMany } = set.rows.association(name);
  if (!isMany && member !== undefined) throw new TypeError(`\`${name}\` is a to-one, so \`unlink\` takes no second key.`);
  const exchange = ofAssociation("DELETE", set, key, name, options);
  return silent(isMany ? { ...exchange, path: `${exchange.path}/${keySegment(target, member)}` } : exchange);
}

export function importCsv({ rows, path }: SetAddress, csv: string | Blob, options: WriteOptions = {}): Exchange<number> {
  const { map = {}, ignore = [], nullText = [], dateOrder, decimal } = options;
  const exchange = write("POST", path, rows, options);
  const pairs: Pair[] = [
    ...(exchange.pairs ?? []),
    ...Object.entries(map).map(([header, property]): Pair => ["$map", `${quoteName(header)}:${quoteName(property)}`]),
    ...ignore.map((header): Pair => ["$ignore", quoteName(header)]),
    ...nullText.map((text): Pair => ["$null_text", quoteName(text)]),
    ...withValues([
      ["$date_order", dateOrder],
      ["$decimal", decimal],
    ]),
  ];
  return {
    ...exchange,
    pairs,
    content: csv,
    headers: { ...exchange.headers, "Content-Type": "text/csv" },
    read: ({ body }) => (body as unknown[]).length,
  };
}
