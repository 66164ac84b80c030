import type { SetAddress } from "./address.js";
import type { Exchange } from "./exchange.js";
import { errorOf } from "./problem.js";
import { project } from "./query.js";
import type { PageOptions } from "./reads.js";
import { list } from "./reads.js";
import type { ClientOptions } from "./transport.js";
import { answerOf, pause, pauseIfTransient, request } from "./transport.js";
import type { Members } from "./values.js";

interface ListChange {
  upserted: Members[];
  order: unknown[];
}

const RECONNECT_PAUSE = 1000;
/** The gateway sends a heartbeat every 15 seconds, so a connection that is silent for this long is dead. */
const MAX_SILENCE = 45_000;

/** Gives the whole list at first and after each change. A stream that ends is opened again, with a new token. */
export async function* live(
  client: ClientOptions,
  apiPath: string,
  set: SetAddress,
  options: PageOptions,
): AsyncGenerator<unknown, void, undefined> {
  const exchange = { ...list(set, options), headers: { Accept: "text/event-stream;IEEE754Compatible=true" } };
  const { key } = set.rows;
  const keyOfRow = (row: Members): string => JSON.stringify(key.map((name) => row[name]));
  const keyOfValue = (value: unknown): string => (key.length === 1 ? JSON.stringify([value]) : keyOfRow(value as Members));
  let rows: Members[] = [];
  for (;;) {
    try {
      for await (const [name, data] of serverEvents(await request(client, apiPath, exchange), exchange)) {
        if (name === "error") throw errorOf((data as { status: number }).status, data);
        if (name === "snapshot") rows = data as Members[];
        else {
          const { upserted, order } = data as ListChange;
          const byKey = new Map([...rows, ...upserted].map((row) => [keyOfRow(row), row]));
          rows = order.map((value) => byKey.get(keyOfValue(value)) as Members);
        }
        yield project(set.rows, options, rows);
      }
      await pause(RECONNECT_PAUSE);
    } catch (error) {
      if (options.signal?.aborted) return;
      await pauseIfTransient(error, RECONNECT_PAUSE, options.signal);
    }
  }
}

/** The gateway writes each event's data on one line. */
async function* serverEvents(response: Response, exchange: Exchange): AsyncGenerator<[name: string, data: unknown], void, undefined> {
  if (response.body === null || !response.headers.get("Content-Type")?.startsWith("text/event-stream")) {
    throw errorOf(response.status, (await answerOf(response, exchange)).body);
  }
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  const close = (): Promise<void> => reader.cancel().catch(() => undefined);
  let [name, unread] = ["", ""];
  try {
    for (;;) {
      const silence = setTimeout(close, MAX_SILENCE);
      const { done, value } = await reader.read().finally(() => clearTimeout(silence));
      if (done) return;
      const lines = value.split("\n");
      lines[0] = unread + lines[0];
      unread = lines.pop() ?? "";
      for (const line of lines) {
        if (line.startsWith("event: ")) name = line.slice("event: ".length);
        if (line.startsWith("data: ")) yield [name, JSON.parse(line.slice("data: ".length))];
      }
    }
  } finally {
    await close();
  }
}
