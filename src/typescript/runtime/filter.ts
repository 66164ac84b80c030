import { checkNumbers } from "./checks.js";
import type { PropertyKind, Rows } from "./model.js";
import type { Shape, TargetOf } from "./shape.js";
import type { Json } from "./values.js";
import { isMembers, toJson, toText } from "./values.js";

export interface Equality<Value> {
  eq?: Value | null;
  ne?: Value | null;
  in?: readonly (Value | null)[];
  notIn?: readonly (Value | null)[];
}

interface Order<Value> extends Equality<Value> {
  gt?: Value;
  gte?: Value;
  lt?: Value;
  lte?: Value;
}

interface TextMatch extends Order<string> {
  contains?: string;
  startsWith?: string;
  endsWith?: string;
  /** A pattern of SQL's LIKE, in which `%` and `_` are wildcards. */
  like?: string;
  ilike?: string;
  /** A POSIX regular expression. */
  matchesPattern?: string;
  /** Needs the extension `pg_trgm`. */
  similar?: string;
}

/** A list means any of its values. */
export type ScalarFilter<Value> = Value | null | readonly (Value | null)[] | Order<Value>;
export type TextFilter = string | null | readonly (string | null)[] | TextMatch;
export type ArrayFilter<Item> =
  null | (Equality<readonly (Item | null)[]> & { has?: Item; hasSubset?: readonly Item[]; overlaps?: readonly Item[] });
export type JsonFilter = null | (Equality<Json> & { hasSubset?: Json; hasKey?: string });
export type RangeFilter<Bound> =
  string | null | readonly (string | null)[] | (Order<string> & { contains?: Bound | string; overlaps?: string });
export type StructuredFilter<Value> = null | Equality<Value>;

interface Quantifiers<Target extends Shape> {
  some?: Filter<Target>;
  every?: Filter<Target>;
  none?: Filter<Target>;
}

export type Filter<Of extends Shape> = Of["filters"] & {
  [Name in keyof Of["associations"]]?: Of["associations"][Name] extends { is: "many" }
    ? Quantifiers<TargetOf<Of["associations"][Name]>>
    : Filter<TargetOf<Of["associations"][Name]>> | null;
} & { $and?: readonly Filter<Of>[]; $or?: readonly Filter<Of>[]; $not?: Filter<Of> };

const COMPARISONS = new Map(Object.entries({ eq: "eq", ne: "ne", gt: "gt", gte: "ge", lt: "lt", lte: "le" }));
const FUNCTIONS = ["contains", "startsWith", "endsWith", "like", "ilike", "matchesPattern", "similar", "hasSubset", "overlaps", "hasKey"];

/** Where in a filter a condition stands. */
interface Place {
  /** The path of the entity in the expression, with a slash at its end. */
  readonly prefix: string;
  /** The same for messages. */
  readonly label: string;
  readonly lambdas: number;
  readonly isForWrite: boolean;
  readonly isNegated: boolean;
}

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** The value of `$filter`. It is empty only if a read has a filter with no conditions. */
export function filterExpression(rows: Rows, filter: unknown, isForWrite: boolean): string {
  if (!isForWrite && isMembers(filter) && Object.keys(filter).length === 0) return "";
  return allOf(rows, filter, { prefix: "", label: "where", lambdas: 0, isForWrite, isNegated: false });
}

function allOf(rows: Rows, filter: unknown, place: Place): string {
  return conjunction(filter, place, (name, value, inner) => {
    const path = place.prefix + quoteName(name);
    const kind = rows.kindOf(name);
    if (kind !== undefined) return onProperty(path, kind, value, inner);
    if (name === "$not") return `not ${allOf(rows, value, negated(inner))}`;
    if (name === "$and" && Array.isArray(value) && value.length === 0) return `not ${ofList(value, negated(inner), String)}`;
    if (name === "$and" || name === "$or") {
      return ofList(value, inner, (items) => `(${items.map((item) => allOf(rows, item, inner)).join(` ${name.slice(1)} `)})`);
    }
    const { target, isMany } = rows.association(name);
    if (isMany) return onToMany(path, target, value, inner);
    return value === null ? `${path} eq null` : allOf(target, value, { ...inner, prefix: `${path}/` });
  });
}

/** An absent value is an error, because to leave its condition out would match more than was meant. */
function conjunction(object: unknown, place: Place, condition: (name: string, value: unknown, place: Place) => string): string {
  if (!isMembers(object) || Object.keys(object).length === 0) throw new TypeError(`\`${place.label}\` needs at least one condition.`);
  const parts = Object.entries(object).map(([name, value]) => {
    const label = `${place.label}.${name}`;
    if (value === undefined) throw new TypeError(`\`${label}\` is undefined. Leave it out, or use null.`);
    return `(${condition(name, value, { ...place, label })})`;
  });
  return parts.length === 1 ? parts.join("") : `(${parts.join(" and ")})`;
}

function onProperty(path: string, kind: PropertyKind, condition: unknown, place: Place): string {
  const constant = (value: unknown): string => constantOf(value, kind, place);
  const anyOf = (list: unknown, at: Place): string => ofList(list, at, (items) => `${path} in (${items.map(constant).join(",")})`);
  if (!isMembers(condition)) {
    if (condition !== null && kind !== "scalar" && kind !== "float")
      throw new TypeError(`\`${place.label}\` needs an operator, such as eq.`);
    return Array.isArray(condition) ? anyOf(condition, place) : `${path} eq ${constant(condition)}`;
  }
  return conjunction(condition, place, (operator, value, inner) => {
    const comparison = COMPARISONS.get(operator);
    if (comparison !== undefined) return `${path} ${comparison} ${constant(value)}`;
    // A string would be read as the text of a JSON value.
    if (operator === "hasSubset" && kind === "json" && typeof value === "string") return `${operator}(${path},${constant(toJson(value))})`;
    if (FUNCTIONS.includes(operator)) return `${operator}(${path},${constant(value)})`;
    if (operator === "in") return anyOf(value, inner);
    if (operator === "notIn") return `not (${anyOf(value, negated(inner))})`;
    if (operator === "has") return `${path}/any(item:item eq ${constant(value)})`;
    throw new TypeError(`\`${inner.label}\` is not an operator.`);
  });
}

function onToMany(path: string, target: Rows, quantifiers: unknown, place: Place): string {
  const variable = `x${place.lambdas}`;
  return conjunction(quantifiers, place, (quantifier, filter, at) => {
    if (!["some", "every", "none"].includes(quantifier)) throw new TypeError(`\`${at.label}\` must be some, every or none.`);
    const inner = { ...(quantifier === "none" ? negated(at) : at), prefix: `${variable}/`, lambdas: at.lambdas + 1 };
    const isAnyMember = quantifier !== "every" && isMembers(filter) && Object.keys(filter).length === 0;
    const lambda = isAnyMember ? "" : `${variable}:${allOf(target, filter, inner)}`;
    return `${quantifier === "none" ? "not " : ""}${path}/${quantifier === "every" ? "all" : "any"}(${lambda})`;
  });
}

/** An empty list matches nothing. Its negation would match everything, so a write refuses that. */
function ofList(list: unknown, place: Place, condition: (items: unknown[]) => string): string {
  if (!Array.isArray(list)) throw new TypeError(`\`${place.label}\` must be a list.`);
  if (list.length > 0) return condition(Array.from(list));
  if (place.isForWrite && place.isNegated) throw new TypeError(`\`${place.label}\` is an empty list, and here that would match every row.`);
  return "false";
}

function negated(place: Place): Place {
  return { ...place, isNegated: !place.isNegated };
}

/** The value of an alias in a computed expression. */
export function aliasValue(name: string, value: unknown): string {
  return constantOf(value, Array.isArray(value) || isMembers(value) ? "json" : "float", {
    prefix: "",
    label: `aliases.${name}`,
    lambdas: 0,
    isForWrite: false,
    isNegated: false,
  });
}

function hasUndefined(value: unknown): boolean {
  return value === undefined || ((Array.isArray(value) || isMembers(value)) && Object.values(value).some(hasUndefined));
}

function constantOf(value: unknown, kind: PropertyKind, { label, isForWrite }: Place): string {
  if (hasUndefined(value)) throw new TypeError(`\`${label}\` has undefined as a value.`);
  // PostgreSQL takes NaN to be above every number.
  if (isForWrite && Number.isNaN(value)) throw new TypeError(`\`${label}\` has NaN as a value, which the filter of a write does not take.`);
  if ((kind === "scalar" || kind === "float") && (Array.isArray(value) || isMembers(value))) {
    throw new TypeError(`\`${label}\` cannot be compared with an object or a list.`);
  }
  checkNumbers(value, kind, label);
  const isPlain = value === null || typeof value === "boolean" || typeof value === "bigint" || Number.isFinite(value);
  if (isPlain || (kind === "json" && typeof value !== "string")) return toJson(value);
  return `'${toText(value).replaceAll("'", "''")}'`;
}
