import type { Exchange } from "./exchange.js";
import { headersOf, targetOf } from "./exchange.js";

/** A request of a batch. Pass it in place of a key, to name the entity that it creates or addresses. */
export class Step<Result = unknown> {
  readonly id: string;
  readonly exchange: Exchange<Result>;

  constructor(id: string, exchange: Exchange<Result>) {
    this.id = id;
    this.exchange = exchange;
  }
}

export interface BatchOptions {
  /** Runs every step, and then undoes them all. */
  dryRun?: boolean;
  signal?: AbortSignal;
}

interface StepAnswer {
  status: number;
  headers: Record<string, string>;
  body?: unknown;
}

/** The result has a value for each of `wanted`, which are among `steps`. */
export function batchExchange(steps: readonly Step[], wanted: readonly Step[], { dryRun, signal }: BatchOptions): Exchange<unknown[]> {
  if (!wanted.every((step) => steps.includes(step))) throw new TypeError("A batch must return a list of its own steps.");
  const requests = steps.map(({ id, exchange }) => ({
    id,
    method: exchange.method,
    url: targetOf(exchange),
    headers: headersOf(exchange),
    body: exchange.json,
  }));
  const read = (step: Step, answers: StepAnswer[]): unknown => {
    const { status, headers, body } = answers[steps.indexOf(step)] as StepAnswer;
    return step.exchange.read({ status, headers: new Headers(headers), body });
  };
  return {
    method: "POST",
    path: "$batch",
    preferences: dryRun ? ["tx=rollback"] : [],
    json: { requests },
    signal,
    read: ({ body }) => wanted.map((step) => read(step, (body as { responses: StepAnswer[] }).responses)),
  };
}
