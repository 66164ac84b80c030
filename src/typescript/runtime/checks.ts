import type { PropertyKind, Rows } from "./model.js";
import type { Members } from "./values.js";
import { isMembers } from "./values.js";

/** The compiler finds a misspelt option only in an object literal. To drop `dryrun` would make the write real. */
export function checkOptions(options: unknown, allowed: readonly string[]): void {
  if (options === undefined) return;
  if (!isMembers(options)) throw new TypeError("The options must be an object.");
  const unknown = Object.keys(options).find((name) => !allowed.includes(name));
  if (unknown !== undefined) throw new TypeError(`\`${unknown}\` is not an option here. The options are: ${allowed.join(", ") || "none"}.`);
}

export function checkGiven(members: object, names: readonly string[]): void {
  const slip = Object.entries(members).find(([name, value]) => value === undefined && names.includes(name));
  if (slip !== undefined) throw new TypeError(`\`${slip[0]}\` is undefined. Leave it out if the write is to go without it.`);
}

export function checkedList(value: unknown, method: string): unknown[] {
  if (!Array.isArray(value)) throw new TypeError(`\`${method}\` needs a list.`);
  return value;
}

/** Anywhere but in a float, NaN is the result of a slip, and an integer past 2^53 has already lost digits. */
export function checkNumbers(value: unknown, kind: PropertyKind | undefined, label: string): void {
  if (kind === "float" || kind === "floats" || kind === "withFloats") return;
  if (Array.isArray(value) || isData(value)) for (const inner of Object.values(value)) checkNumbers(inner, kind, label);
  if (typeof value !== "number") return;
  if (!Number.isFinite(value)) throw new TypeError(`\`${label}\` has the number ${value}, which only a float takes.`);
  if (Math.abs(value) > Number.MAX_SAFE_INTEGER)
    throw new TypeError(`\`${label}\` has ${value}, which is too large to be exact. Pass a bigint.`);
}

/** `body` is an entity, a key, or a list of them. */
export function checkBody(rows: Rows, body: unknown): void {
  if (Array.isArray(body)) for (const item of body) checkBody(rows, item);
  else if (!isData(body)) checkNumbers(body, rows.kindOf(rows.key[0] ?? ""), rows.name);
  else {
    for (const [name, value] of Object.entries(body)) {
      if (rows.hasAssociation(name)) checkBody(rows.association(name).target, value);
      else checkNumbers(value, rows.kindOf(name), name);
    }
  }
}

/** An object with a `toJSON` is sent as what that gives, and not as its members. */
function isData(value: unknown): value is Members {
  return isMembers(value) && typeof value["toJSON"] !== "function";
}
