import type { SetAddress } from "./address.js";
import type { BatchOptions } from "./batch.js";
import { batchExchange, Step } from "./batch.js";
import type { CallAddress } from "./calls.js";
import { call } from "./calls.js";
import { checkedList, checkOptions } from "./checks.js";
import type { Exchange } from "./exchange.js";
import { download, removeFile, upload } from "./files.js";
import type { Filter } from "./filter.js";
import type { Functions, Queries, Sets } from "./generated.js";
import { apiModel } from "./generated.js";
import { live } from "./live.js";
import type { CallClient, EntityChanges, Mode, NewEntity, SetClient } from "./methods.js";
import type { ApiModel } from "./model.js";
import { Rows } from "./model.js";
import type { Page, PageOptions } from "./reads.js";
import { count, explain, features, get, list } from "./reads.js";
import type { ClientOptions } from "./transport.js";
import { send } from "./transport.js";
import type { Members } from "./values.js";
import { create, deleteMany, deleteOne, importCsv, link, replace, unlink, update, updateEach, updateMany, upsert } from "./writes.js";

/** An entity of a set with all its properties, as in `Row<"ticket">`. */
export type Row<Name extends keyof Sets> = Sets[Name]["row"];
export type NewRow<Name extends keyof Sets> = NewEntity<Sets[Name]>;
export type Changes<Name extends keyof Sets> = EntityChanges<Sets[Name]>;
export type Where<Name extends keyof Sets> = Filter<Sets[Name]>;

type Api<In extends Mode> = { readonly [Name in Exclude<keyof Sets, "$queries" | "$functions" | "$batch">]: SetClient<Sets[Name], In> } & {
  readonly $queries: { readonly [Name in keyof Queries]: CallClient<Queries[Name], In> };
  readonly $functions: { readonly [Name in keyof Functions]: CallClient<Functions[Name], In> };
};

export type Batch = Api<"batch">;

type Results<Steps> = { -readonly [Place in keyof Steps]: Steps[Place] extends Step<infer Result> ? Result : never };

export type Client = Api<"alone"> & {
  /** Runs every request that `build` makes in one transaction, and gives the results of those that it returns. */
  $batch<const Steps extends readonly Step[]>(build: (batch: Batch) => Steps, options?: BatchOptions): Promise<Results<Steps>>;
};

const DEFAULT_PAGE_SIZE = 500;

const PROJECTING = ["select", "expand"];
const FINDING = ["where", "search", "searchPrefix", "signal"];
const LISTING = [...PROJECTING, ...FINDING, "sort", "limit", "offset", "compute", "aliases", "approximate"];
const WRITING = ["dryRun", "idempotencyKey", "signal"];
const INSERTING = [...PROJECTING, "match", ...WRITING];

/** How to make the exchange, how many arguments come before the options, and the options. */
type Method = readonly [make: (set: SetAddress, ...given: never[]) => Exchange, arguments: number, options: readonly string[]];

const SET_METHODS: Record<string, Method> = {
  list: [list, 0, [...LISTING, "count", "after", "cached"]],
  explain: [explain, 0, [...LISTING, "analyze"]],
  features: [features, 0, LISTING],
  count: [count, 0, FINDING],
  get: [get, 1, [...PROJECTING, "signal"]],
  create: [create, 1, INSERTING],
  createMany: [(set, all, options) => create(set, checkedList(all, "createMany"), options), 1, INSERTING],
  upsert: [upsert, 1, [...INSERTING, "on", "replace"]],
  upsertMany: [(set, all, options) => upsert(set, checkedList(all, "upsertMany"), options), 1, [...INSERTING, "on", "replace"]],
  update: [update, 2, [...INSERTING, "replace", "where", "ifMatch", "increment"]],
  updateEach: [updateEach, 1, ["match", "replace", ...WRITING]],
  updateMany: [updateMany, 2, ["maxAffected", "increment", ...WRITING]],
  delete: [deleteOne, 1, ["where", "ifMatch", "cascade", ...WRITING]],
  deleteMany: [deleteMany, 1, ["maxAffected", "cascade", ...WRITING]],
  link: [link, 3, ["match", ...WRITING]],
  replace: [replace, 3, ["match", "maxAffected", ...WRITING]],
  unlink: [unlink, 3, WRITING],
  download: [download, 2, ["signal"]],
  upload: [upload, 3, ["name", "ifMatch", ...WRITING]],
  removeFile: [removeFile, 2, ["ifMatch", ...WRITING]],
  importCsv: [importCsv, 1, ["on", "match", "map", "ignore", "dateOrder", "decimal", "nullText", ...WRITING]],
};

const GIVING_ONE_ENTITY = ["get", "create", "upsert", "update"];

export function createClient(options: ClientOptions): Client {
  // This is async so that a slip in the arguments rejects the promise, as any other failure does.
  const run = async (make: () => Exchange): Promise<unknown> => send(options, apiModel.path, make());
  const $batch = (build: (batch: unknown) => readonly Step[], batchOptions: BatchOptions = {}): Promise<unknown> =>
    run(() => {
      const steps: Step[] = [];
      const wanted = build(bind((make, set) => steps[steps.push(new Step(String(steps.length + 1), set, make())) - 1]));
      if (!Array.isArray(wanted)) throw new TypeError("The function of a batch must return a list of steps, and cannot be async.");
      return batchExchange(steps, wanted, batchOptions);
    });
  const follow = (set: SetAddress, listOptions: PageOptions): unknown => {
    checkOptions(listOptions, LISTING);
    return live(options, apiModel.path, set, listOptions);
  };
  return { ...bind(run, follow), $batch } as unknown as Client;
}

/** Gives each set and each call its methods, which hand their exchanges to `run`. */
function bind(
  run: (make: () => Exchange, setOfEntity?: string) => unknown,
  follow?: (set: SetAddress, options: PageOptions) => unknown,
): Members {
  const sets = new Map(apiModel.sets);
  const ofSets = apiModel.sets.map(([name, model]) => {
    const set = { rows: new Rows(name, model, sets), path: encodeURIComponent(name) + apiModel.suffix };
    const methods = Object.entries(SET_METHODS).map(([method, [make, place, options]]) => {
      const checked = (given: never[]): Exchange => {
        checkOptions(given[place], options);
        return make(set, ...given);
      };
      return [method, (...given: never[]) => run(() => checked(given), GIVING_ONE_ENTITY.includes(method) ? name : undefined)];
    });
    const page = (options: PageOptions): unknown => run(() => list(set, options));
    return [
      name,
      { ...Object.fromEntries(methods), iterate: (options = {}) => iterate(page, options), live: (options = {}) => follow?.(set, options) },
    ];
  });
  const calls = (route: string, all: ApiModel["functions"]): Members => {
    const methods = all.map(([name, overloads]) => {
      const address = { name, path: `${route}/${encodeURIComponent(name)}`, overloads, sets };
      const method = (own: CallAddress) => (given?: Members, options?: PageOptions) => run(() => call(own, given, options));
      const returning = overloads[0]?.returning;
      return [
        name,
        Object.assign(method(address), returning && { returning: method({ ...address, overloads: [returning], isReturning: true }) }),
      ];
    });
    return Object.fromEntries(methods);
  };
  return {
    ...Object.fromEntries(ofSets),
    $queries: calls("$queries", apiModel.queries),
    $functions: calls("$functions", apiModel.functions),
  };
}

async function* iterate(
  page: (options: PageOptions) => unknown,
  options: PageOptions & { pageSize?: number },
): AsyncGenerator<unknown, void, undefined> {
  checkOptions(options, [...PROJECTING, ...FINDING, "sort", "pageSize"]);
  const { pageSize: limit = DEFAULT_PAGE_SIZE } = options;
  if (limit < 1) throw new TypeError("`pageSize` must be at least 1.");
  let after: string | null = "";
  while (after !== null) {
    const { rows, next } = (await page({ ...options, limit, after, count: "none" })) as Page<unknown>;
    yield* rows;
    after = next;
  }
}
