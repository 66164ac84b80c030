export type Json = string | number | boolean | null | readonly Json[] | { readonly [name: string]: Json };

/** A `bigint`, a `numeric` or `money`. It is a string, because a JavaScript number would lose digits. */
export type Digits = string;

export type DigitsInput = string | number | bigint;

/** A float inside a composite value. */
export type NestedFloat = number | "NaN" | "Infinity" | "-Infinity";

export type Members = Record<string, unknown>;

export function isMembers(value: unknown): value is Members {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);
}

/** Unlike `JSON.stringify`, this never turns a value into null or an empty object. */
export function toJson(value: unknown): string {
  if (Array.isArray(value)) return `[${Array.from(value, toJson).join(",")}]`;
  if (value instanceof Date) return JSON.stringify(value.toISOString());
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number") return Number.isFinite(value) ? String(value) : `"${value}"`;
  if (value === null || typeof value === "string" || typeof value === "boolean") return JSON.stringify(value);
  if (!isMembers(value) || Object.prototype.toString.call(value) !== "[object Object]") {
    throw new TypeError(`${Object.prototype.toString.call(value)} cannot be sent as a value.`);
  }
  if (typeof value["toJSON"] === "function") return toJson(value["toJSON"]());
  const given = Object.entries(value).filter(([, member]) => member !== undefined);
  return `{${given.map(([name, member]) => `${JSON.stringify(name)}:${toJson(member)}`).join(",")}}`;
}

/** A value as a key or a filter has it, before any quoting. */
export function toText(value: unknown): string {
  if (typeof value === "string") return value;
  if (typeof value === "number") return String(value);
  return value instanceof Date ? value.toISOString() : toJson(value);
}

/** The gateway sends NaN and the infinities as strings. */
export function toFloats(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(toFloats);
  return typeof value === "string" ? Number(value) : value;
}
