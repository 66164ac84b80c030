import type { Answer, Exchange } from "./exchange.js";
import { headersOf, queryString, targetOf } from "./exchange.js";
import { ApiError, errorOf, StoredButUnreadable } from "./problem.js";
import { toJson } from "./values.js";

export interface ClientOptions {
  /** Where the gateway is, such as `https://api.example.org`. */
  url: string;
  /** A JWT or an API key. A function is asked before each request, so it can renew a token. */
  token?: string | undefined | (() => string | undefined | Promise<string | undefined>);
  headers?: Record<string, string>;
  fetch?: typeof fetch;
}

/** Proxies refuse long URLs, so a read with a longer query sends the query as its body. */
const MAX_QUERY_LENGTH = 2000;

/** The pauses in milliseconds between the tries of a write with an idempotency key. */
const RETRY_PAUSES = [200, 1000, 5000];

export async function send<Result>(options: ClientOptions, apiPath: string, exchange: Exchange<Result>): Promise<Result> {
  // The body is made once, so that each try has the same bytes.
  const sent = exchange.json === undefined ? exchange : { ...exchange, content: toJson(exchange.json) };
  const attempt = async (): Promise<Answer> => answerOf(await request(options, apiPath, sent), sent);
  for (const milliseconds of exchange.headers?.["Idempotency-Key"] === undefined ? [] : RETRY_PAUSES) {
    const answer = await attempt().catch((error: unknown) => pauseIfTransient(error, milliseconds, exchange.signal));
    if (answer !== undefined) return exchange.read(answer);
  }
  return exchange.read(await attempt());
}

/** `fetch` reports a failure of the network as a TypeError. Any error that another try cannot mend is thrown. */
export async function pauseIfTransient(error: unknown, milliseconds: number, signal: AbortSignal | undefined): Promise<undefined> {
  const isTransient = error instanceof ApiError ? [502, 503].includes(error.problem.status) : error instanceof TypeError;
  if (!isTransient || signal?.aborted) throw error;
  await pause(milliseconds);
  return undefined;
}

/** The time is spread, so that the clients of a gateway that has stopped do not all come back at once. */
export function pause(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds * (0.5 + Math.random())));
}

export async function request(options: ClientOptions, apiPath: string, exchange: Exchange): Promise<Response> {
  const token = typeof options.token === "function" ? await options.token() : options.token;
  const headers = new Headers(options.headers);
  for (const [name, value] of Object.entries(headersOf(exchange))) headers.set(name, value);
  if (token !== undefined) headers.set("Authorization", `Bearer ${token}`);

  const query = queryString(exchange.pairs);
  const isPosted = exchange.method === "GET" && query.length > MAX_QUERY_LENGTH && !headers.get("Accept")?.startsWith("text/event-stream");
  if (isPosted) headers.set("Content-Type", "text/plain");
  const url = `${options.url.replace(/\/+$/, "")}${apiPath}/${isPosted ? `${exchange.path}/$query` : targetOf(exchange)}`;
  return (options.fetch ?? fetch)(url, {
    method: isPosted ? "POST" : exchange.method,
    headers,
    body: isPosted ? query : (exchange.content ?? null),
    signal: exchange.signal ?? null,
  });
}

/** Throws if the gateway has refused the request. */
export async function answerOf(response: Response, { wantsBlob, mayBeAbsent }: Exchange): Promise<Answer> {
  const { status, headers, ok } = response;
  if (headers.get("Idempotent-Replayed") === "without-body")
    throw new StoredButUnreadable("An earlier request with this key was stored, and the gateway cannot repeat its answer.");
  if (ok && wantsBlob) return { status, headers, body: await response.blob() };
  const text = await response.text();
  if (text !== "" && !/^application\/(problem\+|geo\+)?json/.test(headers.get("Content-Type") ?? "")) throw errorOf(status, text);
  const body: unknown = text === "" ? undefined : JSON.parse(text);
  if (ok || status === 304) return { status, headers, body };
  const error = errorOf(status, body);
  if (mayBeAbsent && error.problem.code === "not_found" && (wantsBlob || body === undefined)) return { status, headers, body: undefined };
  throw error;
}
