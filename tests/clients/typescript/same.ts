import { execFileSync } from "node:child_process";

type Same<One, Other> = (<T>() => T extends One ? 1 : 2) extends <T>() => T extends Other ? 1 : 2 ? true : false;

/** `typed<Expected>()(value)` compiles only if the value has just that type. */
export function typed<Expected>() {
  return <Actual>(value: Actual, ..._mismatch: Same<Actual, Expected> extends true ? [] : [never]): Actual => value;
}

/** The rows of a query, from the database itself. */
export function sql(query: string): unknown[] {
  const wrapped = `select coalesce(json_agg(rows), '[]') from (${query}) rows`;
  return JSON.parse(execFileSync("psql", ["-XAt", process.argv[3] ?? "", "-c", wrapped], { encoding: "utf8" }));
}
