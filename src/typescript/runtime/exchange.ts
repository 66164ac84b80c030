import { checkGiven } from "./checks.js";
import type { Pair } from "./query.js";

export interface Answer {
  readonly status: number;
  readonly headers: Headers;
  /** `undefined` if the answer has no body. */
  readonly body: unknown;
}

/** One request, and how its answer becomes a result. It can be sent alone or in a batch. */
export interface Exchange<Result = unknown> {
  readonly method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  /** Below the path of the API. */
  readonly path: string;
  readonly pairs?: readonly Pair[];
  readonly preferences?: readonly string[];
  readonly headers?: Record<string, string>;
  readonly json?: unknown;
  /** A body that is not JSON. */
  readonly content?: string | Blob;
  /** A successful answer is given to `read` as a `Blob`. */
  readonly wantsBlob?: boolean;
  readonly signal?: AbortSignal | undefined;
  /** An absent entity or file is given to `read`, and is not an error. */
  readonly mayBeAbsent?: boolean;
  readonly read: (answer: Answer) => Result;
}

export function queryString(pairs: readonly Pair[] = []): string {
  return pairs.map(([name, value]) => `${name}=${encodeURIComponent(value)}`).join("&");
}

export function targetOf({ path, pairs = [] }: Exchange): string {
  return pairs.length > 0 ? `${path}?${queryString(pairs)}` : path;
}

export function headersOf(exchange: Exchange): Record<string, string> {
  return {
    Accept: "application/json;IEEE754Compatible=true",
    Prefer: ["compatibility=none", ...(exchange.preferences ?? [])].join(", "),
    ...(exchange.json === undefined ? {} : { "Content-Type": "application/json" }),
    ...exchange.headers,
  };
}

export interface Repeatable {
  /** A new value, such as a UUID, for each write. The write is then stored only once, and is sent again if its answer is lost. */
  idempotencyKey?: string;
}

export function keyHeader(options: Repeatable): Record<string, string> {
  checkGiven(options, ["idempotencyKey"]);
  return options.idempotencyKey === undefined ? {} : { "Idempotency-Key": options.idempotencyKey };
}
