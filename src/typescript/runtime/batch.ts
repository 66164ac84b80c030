import { checkGiven, checkOptions } from "./checks.js";
import type { Exchange, Repeatable } from "./exchange.js";
import { headersOf, keyHeader, targetOf } from "./exchange.js";

/** A request of a batch. If it gives one entity, it can be passed as the key to another method of the same set. */
export class Step<Result = unknown, Set = unknown> {
  readonly id: string;
  /** The name of the set of the one entity that it gives. */
  readonly set: Set;
  readonly exchange: Exchange<Result>;

  constructor(id: string, set: Set, exchange: Exchange<Result>) {
    this.id = id;
    this.set = set;
    this.exchange = exchange;
  }

  toJSON(): never {
    throw new TypeError("A step cannot be a value in a body. Pass it as the key of `link`, with the entities that belong to it.");
  }
}

export interface BatchOptions extends Repeatable {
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
export function batchExchange(steps: readonly Step[], wanted: readonly Step[], options: BatchOptions): Exchange<unknown[]> {
  checkOptions(options, ["dryRun", "idempotencyKey", "signal"]);
  checkGiven(options, ["dryRun"]);
  const { dryRun, signal } = options;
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
    headers: keyHeader(options),
    json: { requests },
    signal,
    read: ({ body }) => wanted.map((step) => read(step, (body as { responses: StepAnswer[] }).responses)),
  };
}
