import { checkOptions } from "./checks.js";
import type { Filter, ScalarFilter } from "./filter.js";
import { filterExpression, quoteName } from "./filter.js";
import type { Rows } from "./model.js";
import type { Exact, NamesOf, Shape, TargetOf } from "./shape.js";
import type { Json } from "./values.js";
import { isMembers, toFloats } from "./values.js";

type Direction = `${"asc" | "desc"}${"" | " nulls first" | " nulls last"}`;

type SortKeys<Of extends Shape> = { [Name in keyof Of["row"]]?: Direction } & {
  [Name in NamesOf<Of["associations"], "one" | "optional">]?: SortKeys<TargetOf<Of["associations"][Name]>>;
};

export interface ListOptions<Of extends Shape> {
  where?: Filter<Of>;
  /** The keys count in the order in which they are written. */
  sort?: SortKeys<Of> | readonly SortKeys<Of>[];
  limit?: number;
  offset?: number;
}

interface ToOneOptions<Of extends Shape> {
  select?: readonly (keyof Of["row"])[];
  expand?: Expand<Of>;
  where?: Filter<Of>;
}

export type Expand<Of extends Shape> = {
  [Name in keyof Of["associations"]]?:
    | true
    | (Of["associations"][Name] extends { is: "many" }
        ? ToOneOptions<TargetOf<Of["associations"][Name]>> & ListOptions<TargetOf<Of["associations"][Name]>>
        : ToOneOptions<TargetOf<Of["associations"][Name]>>);
};

export type Select<Of extends Shape> = readonly (keyof Of["row"])[] | undefined;

/** What to give of each entity. */
export interface Projection<Of extends Shape, Selected, Expanded> {
  select?: Selected;
  expand?: Expanded & NoInfer<Exact<Expanded, Expand<Of>>>;
}

export interface Computing<Names extends string> {
  /** Expressions in the API's own language, by name. Never put a user's text into one: use an alias. */
  compute?: Record<Names, string>;
  /** The values of `@name` in those expressions. */
  aliases?: Record<string, unknown>;
  /** Lets a sort by the distance of vectors use an index, which can miss entities. It needs `limit`. */
  approximate?: boolean;
}

/** The shape with further properties, whose types only the gateway knows. */
export type WithComputed<Of extends Shape, Names extends string> = [Names] extends [never]
  ? Of
  : {
      row: Of["row"] & Record<Names, Json>;
      filters: Of["filters"] & Partial<Record<Names, ScalarFilter<string | number | bigint | boolean | Date>>>;
      associations: Of["associations"];
    };

export type NoExpansion = Record<never, never>;

type Flat<Members> = { [Name in keyof Members]: Members[Name] } & unknown;

type UnlessUnion<Each, All = Each> = Each extends unknown ? ([All] extends [Each] ? Each : never) : never;

/** The names that a list has, whichever of its possible values it has at run time. */
type SureNames<List> = List extends readonly [infer First, ...infer Others] ? UnlessUnion<First> | SureNames<Others> : never;

type Picked<Row, Selected> = Selected extends readonly (infer Name)[]
  ? Pick<Row, SureNames<Selected> & keyof Row> & Partial<Pick<Row, Exclude<Name, SureNames<Selected>> & keyof Row>>
  : Row;

export type Projected<Of extends Shape, Selected, Expanded> = Flat<
  Picked<Of["row"], Selected> & {
    -readonly [Name in keyof Expanded]:
      | Expansion<Of["associations"][Name & keyof Of["associations"]], NonNullable<Expanded[Name]>>
      | Extract<Expanded[Name], undefined>;
  }
>;

type Expansion<Association, Options> = Association extends { is: "many" }
  ? ExpandedRow<TargetOf<Association>, Options>[]
  :
      | ExpandedRow<TargetOf<Association>, Options>
      | (Association extends { is: "optional" } ? null : "where" extends keyof Options ? null : never);

type ExpandedRow<Of extends Shape, Options> = Projected<
  Of,
  Options extends { select?: infer Selected } ? Selected : undefined,
  Options extends { expand: infer Expanded } ? Expanded : NoExpansion
>;

/** The options of any read, once their types have been checked. */
export interface ReadOptions {
  select?: readonly string[];
  expand?: Record<string, true | ReadOptions | undefined>;
  where?: unknown;
  sort?: unknown;
  limit?: number;
  offset?: number;
}

export type Pair = readonly [name: string, value: string];

export function projectionPairs(rows: Rows, { select, expand = {} }: ReadOptions): Pair[] {
  const expansions = expansionsOf(expand).map(([name, options]) => {
    checkOptions(options, ["select", "expand", "where", "sort", "limit", "offset"]);
    const inner = readPairs(rows.association(name).target, options);
    return quoteName(name) + (inner.length > 0 ? `(${inner.map((pair) => pair.join("=")).join(";")})` : "");
  });
  return withValues([
    ["$select", select?.map(quoteName).join(",")],
    ["$expand", expansions.join(",")],
  ]);
}

export function readPairs(rows: Rows, options: ReadOptions): Pair[] {
  const { where = {}, sort = [], limit, offset } = options;
  return [
    ...projectionPairs(rows, options),
    ...withValues([
      ["$filter", filterExpression(rows, where, false)],
      ["$sort", sortKeys(sort, "").join(",")],
      ["$limit", wholeNumber("limit", limit)],
      ["$offset", wholeNumber("offset", offset)],
    ]),
  ];
}

export function withValues(pairs: readonly (readonly [string, string | undefined])[]): Pair[] {
  return pairs.filter((pair): pair is Pair => pair[1] !== undefined && pair[1] !== "");
}

export function wholeNumber(name: string, value: unknown): string | undefined {
  if (value === undefined) return undefined;
  if (!Number.isSafeInteger(value)) throw new TypeError(`\`${name}\` must be a whole number.`);
  return String(value);
}

/** Makes an entity of an answer just what its type says. The gateway adds the properties that join an expansion. */
export function project(rows: Rows, options: ReadOptions, entity: unknown): unknown {
  if (Array.isArray(entity)) return entity.map((item) => project(rows, options, item));
  if (!isMembers(entity)) return entity;
  const expansions = new Map(expansionsOf(options.expand ?? {}));
  const floats = rows.propertiesOfKind("float", "floats");
  const members = Object.entries(entity).filter(([name]) => expansions.has(name) || (options.select?.includes(name) ?? true));
  return Object.fromEntries(
    members.map(([name, value]) => {
      const inner = expansions.get(name);
      if (inner !== undefined) return [name, project(rows.association(name).target, inner, value)];
      return [name, floats.includes(name) ? toFloats(value) : value];
    }),
  );
}

function expansionsOf(expand: NonNullable<ReadOptions["expand"]>): [string, ReadOptions][] {
  return Object.entries(expand).flatMap(([name, options]): [string, ReadOptions][] =>
    options ? [[name, options === true ? {} : options]] : [],
  );
}

function sortKeys(sort: unknown, prefix: string): string[] {
  if (Array.isArray(sort)) return sort.flatMap((keys) => sortKeys(keys, prefix));
  if (!isMembers(sort)) throw new TypeError('A direction in `sort` must be "asc" or "desc".');
  return Object.entries(sort).flatMap(([name, value]) => {
    const path = prefix + quoteName(name);
    if (value === undefined) return [];
    return typeof value === "string" && /^(asc|desc)( nulls (first|last))?$/.test(value)
      ? [`${path}:${value}`]
      : sortKeys(value, `${path}/`);
  });
}
