import { checkGiven, checkNumbers, checkOptions } from "./checks.js";
import type { Answer, Exchange } from "./exchange.js";
import { keyHeader } from "./exchange.js";
import type { CallModel, RowsModel } from "./model.js";
import { Rows } from "./model.js";
import { project } from "./query.js";
import type { PageOptions } from "./reads.js";
import { countPreferences, pagePairs, readEntity, readPage } from "./reads.js";
import type { Members } from "./values.js";
import { toFloats } from "./values.js";
import type { Tentative } from "./writes.js";

/** What a function with `token = true` gives. */
export interface Token {
  access_token: string;
  token_type: "Bearer";
  /** In seconds. */
  expires_in: number;
}

export interface CallAddress {
  readonly name: string;
  readonly path: string;
  readonly overloads: readonly CallModel[];
  readonly sets: ReadonlyMap<string, RowsModel>;
  /** A query that writes is to give the rows of its RETURNING. */
  readonly isReturning?: boolean;
}

/** A call that only reads takes POST too, which keeps the types of its arguments. */
export function call(
  { name, path, overloads, sets, isReturning }: CallAddress,
  given: Members = {},
  options: PageOptions & Tentative = {},
): Exchange {
  checkOptions(options, [
    "select",
    "expand",
    "where",
    "search",
    "searchPrefix",
    "sort",
    "limit",
    "offset",
    "count",
    "dryRun",
    "idempotencyKey",
    "signal",
  ]);
  const model = overloadFor(name, overloads, given);
  checkGiven(options, ["dryRun"]);
  // An argument that is left out takes its default, which often means every row.
  if (model.writes) checkGiven(given, Object.keys(given));
  for (const [parameter, kind] of model.parameters) checkNumbers(given[parameter], kind, parameter);
  const rows = new Rows(name, model.rows, sets);
  return {
    method: "POST",
    path,
    pairs: pagePairs(rows, options),
    preferences: [
      ...countPreferences(options),
      ...(options.dryRun ? ["tx=rollback"] : []),
      ...(isReturning ? ["return=representation"] : []),
    ],
    headers: keyHeader(options),
    json: given,
    signal: options.signal,
    mayBeAbsent: true,
    read: (answer) => readResult(model, rows, options, answer),
  };
}

/** The gateway chooses among those that take the same names, so this is the one that can read any of their answers. */
function overloadFor(name: string, overloads: readonly CallModel[], given: Members): CallModel {
  const names = Object.keys(given).filter((parameter) => given[parameter] !== undefined);
  const fitting = overloads.filter(
    ({ parameters, required }) =>
      names.every((parameter) => parameters.some(([own]) => own === parameter)) && required.every((parameter) => names.includes(parameter)),
  );
  const [first = overloads[0] as CallModel] = fitting;
  if (fitting.some(({ returns, writes }) => returns !== first.returns || writes !== first.writes)) {
    throw new TypeError(`Overloads of \`${name}\` take these names and answer in different ways. Give their parameters different names.`);
  }
  return fitting.find(({ rows }) => !rows.properties.some(([, kind]) => kind.startsWith("float"))) ?? first;
}

function readResult({ returns, writes }: CallModel, rows: Rows, options: PageOptions, answer: Answer): unknown {
  const value = rows.propertiesOfKind("float", "floats").length > 0 ? toFloats(answer.body) : answer.body;
  const asList = (items: unknown): unknown => (writes ? items : readPage(items as unknown[], options, answer));
  switch (returns) {
    case "nothing":
      return undefined;
    case "token":
      return answer.body;
    case "count":
      return Number((answer.body as { count: unknown }).count);
    case "value":
      return value ?? null;
    case "values":
      return asList(value);
    case "row":
      return readEntity(rows, options, answer);
    case "rows":
      return asList(project(rows, options, answer.body));
  }
}
