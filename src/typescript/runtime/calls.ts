import type { Answer, Exchange } from "./exchange.js";
import type { CallModel, RowsModel } from "./model.js";
import { Rows } from "./model.js";
import { project } from "./query.js";
import type { PageOptions } from "./reads.js";
import { countPreferences, pagePairs, readEntity, readPage } from "./reads.js";
import type { Members } from "./values.js";
import { toFloats } from "./values.js";
import type { Tentative } from "./writes.js";

export interface CallAddress {
  readonly name: string;
  readonly path: string;
  readonly overloads: readonly CallModel[];
  readonly sets: ReadonlyMap<string, RowsModel>;
}

/** A call that only reads takes POST too, which keeps the types of its arguments. */
export function call({ name, path, overloads, sets }: CallAddress, given: Members = {}, options: PageOptions & Tentative = {}): Exchange {
  const names = Object.keys(given).filter((parameter) => given[parameter] !== undefined);
  const fits = ({ parameters, required }: CallModel): boolean =>
    names.every((parameter) => parameters.includes(parameter)) && required.every((parameter) => names.includes(parameter));
  const model = overloads.find(fits) ?? (overloads[0] as CallModel);
  const rows = new Rows(name, model.rows, sets);
  return {
    method: "POST",
    path,
    pairs: pagePairs(rows, options),
    preferences: [...countPreferences(options), ...(options.dryRun ? ["tx=rollback"] : [])],
    json: given,
    signal: options.signal,
    mayBeAbsent: true,
    read: (answer) => readResult(model, rows, options, answer),
  };
}

function readResult({ returns, writes }: CallModel, rows: Rows, options: PageOptions, answer: Answer): unknown {
  const value = rows.propertiesOfKind("float", "floats").length > 0 ? toFloats(answer.body) : answer.body;
  const asList = (items: unknown): unknown => (writes ? items : readPage(items as unknown[], options, answer));
  switch (returns) {
    case "nothing":
      return undefined;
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
