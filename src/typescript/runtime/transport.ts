import type { Answer, Exchange } from "./exchange.js";
import { headersOf, queryString, targetOf } from "./exchange.js";
import { errorOf } from "./problem.js";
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

export async function send<Result>(options: ClientOptions, apiPath: string, exchange: Exchange<Result>): Promise<Result> {
  const token = typeof options.token === "function" ? await options.token() : options.token;
  const headers = new Headers(options.headers);
  for (const [name, value] of Object.entries(headersOf(exchange))) headers.set(name, value);
  if (token !== undefined) headers.set("Authorization", `Bearer ${token}`);
  const query = queryString(exchange.pairs);
  const isPosted = exchange.method === "GET" && query.length > MAX_QUERY_LENGTH;
  if (isPosted) headers.set("Content-Type", "text/plain");
  const url = `${options.url.replace(/\/+$/, "")}${apiPath}/${isPosted ? `${exchange.path}/$query` : targetOf(exchange)}`;
  const response = await (options.fetch ?? fetch)(url, {
    method: isPosted ? "POST" : exchange.method,
    headers,
    body: isPosted ? query : (exchange.csv ?? (exchange.json === undefined ? null : toJson(exchange.json))),
    signal: exchange.signal ?? null,
  });
  const answer = await answerOf(response);
  const isAbsent = answer.status === 404 && answer.body === undefined && exchange.mayBeAbsent === true;
  if (!response.ok && !isAbsent) throw errorOf(answer.status, answer.body);
  return exchange.read(answer);
}

async function answerOf(response: Response): Promise<Answer> {
  const { status, headers } = response;
  const text = await response.text();
  if (text === "") return { status, headers, body: undefined };
  if (!/^application\/(problem\+|geo\+)?json/.test(headers.get("Content-Type") ?? "")) throw errorOf(status, text);
  return { status, headers, body: JSON.parse(text) };
}
