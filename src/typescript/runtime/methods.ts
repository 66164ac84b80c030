import type { Step } from "./batch.js";
import type { Token } from "./calls.js";
import type { Filter } from "./filter.js";
import type { Computing, Expand, ListOptions, NoExpansion, Projected, Projection, Select, WithComputed } from "./query.js";
import type { Cancellable, Counted, Explanation, FeatureCollection, Page, Searchable } from "./reads.js";
import type { CallShape, NamesOf, SetShape, TargetOf } from "./shape.js";
import type { DigitsInput } from "./values.js";
import type { CsvOptions, Tentative } from "./writes.js";

/** A request is sent at once, or is a step of a batch. */
export type Mode = "alone" | "batch";

type Outcome<In extends Mode, Result, Set = undefined> = In extends "batch" ? Step<Result, Set> : Promise<Result>;
type KeyOf<Of extends SetShape, In extends Mode> = Of["key"] | (In extends "batch" ? Step<unknown, Of["name"]> : never);

/** An entity inside another's body: its key, a new entity, or the values that find it with changes to it. */
type Inline<Of extends SetShape> = Exclude<Of["key"], object> | ((Of["create"] | (Of["identified"] & Of["update"])) & Related<Of>);

type InlineOf<Association> = Association extends { is: "many" } ? readonly Inline<TargetOf<Association>>[] : Inline<TargetOf<Association>>;

type Related<Of extends SetShape> = { [Name in keyof Of["associations"]]?: InlineOf<Of["associations"][Name]> | null };

export type NewEntity<Of extends SetShape> = Of["create"] & Related<Of> & Of["parents"];
export type EntityChanges<Of extends SetShape> = Of["update"] & Related<Of>;
type Upserted<Of extends SetShape> = NewEntity<Of> | (Of["identified"] & EntityChanges<Of>);

/** For each association, the unique properties by which its inline entities are found. */
type Match<Of extends SetShape> = {
  [Name in keyof Of["associations"]]?: TargetOf<Of["associations"][Name]>["unique"] | Match<TargetOf<Of["associations"][Name]>>;
};

interface Nested<Of extends SetShape> extends Tentative {
  match?: Match<Of>;
}

interface Replacing<Of extends SetShape> extends Nested<Of> {
  /** The inline lists that replace the stored members, and do not add to them. */
  replace?: readonly NamesOf<Of["associations"], "many">[];
}

interface Upserting<Of extends SetShape> extends Replacing<Of> {
  /** The unique properties that find an entity. By default its key. */
  on?: Of["unique"];
}

interface Guarded<Of extends SetShape> {
  /** The write fails with `not_found` unless the entity meets this. */
  where?: Filter<Of>;
  /** The write fails with `precondition_failed` if the entity has changed since `etagOf` gave this. */
  ifMatch?: string;
}

interface Incrementing<Of extends SetShape> {
  /** Amounts that the database adds to the stored values. */
  increment?: {
    [Name in keyof Of["update"] as number extends Of["update"][Name]
      ? boolean extends Of["update"][Name]
        ? never
        : Name
      : never]?: DigitsInput;
  };
}

interface Bounded extends Tentative {
  /** The write is undone if it changes more entities. */
  maxAffected?: number;
}

interface Cascading {
  /** Deletes what refers to the entity too. */
  cascade?: boolean;
}

type Listing<Of extends SetShape, Names extends string, Selected, Expanded> = Projection<Of, Selected, Expanded> &
  Computing<Names> &
  ([Names] extends [never] ? ListOptions<Of> : NoInfer<ListOptions<WithComputed<Of, Names>>>) &
  Searchable &
  Cancellable;

interface Continuing {
  after?: string;
  /** A page that this method has given. If the list has not changed, the gateway sends no rows and the result is that very page. */
  cached?: Page<unknown> | undefined;
}

interface Reading<Of extends SetShape, In extends Mode> {
  list<
    const Names extends string = never,
    const Selected extends Select<WithComputed<Of, Names>> = undefined,
    const Expanded extends Expand<Of> = NoExpansion,
  >(
    options?: Listing<Of, Names, Selected, Expanded> & Counted & Continuing,
  ): Outcome<In, Page<Projected<WithComputed<Of, Names>, Selected, Expanded>>>;
  /** The list as GeoJSON, for a set that has a geometry. */
  features<
    const Names extends string = never,
    const Selected extends Select<WithComputed<Of, Names>> = undefined,
    const Expanded extends Expand<Of> = NoExpansion,
  >(
    options?: Listing<Of, Names, Selected, Expanded>,
  ): Outcome<In, FeatureCollection<Projected<WithComputed<Of, Names>, Selected, Expanded>>>;
  /** The SQL and the plan of a list, if the gateway's `read.explain` allows it. */
  explain<
    const Names extends string = never,
    const Selected extends Select<WithComputed<Of, Names>> = undefined,
    const Expanded extends Expand<Of> = NoExpansion,
  >(options?: Listing<Of, Names, Selected, Expanded> & { analyze?: boolean }): Outcome<In, Explanation>;
  /** The count is always exact. */
  count(options?: { where?: Filter<Of> } & Searchable & Cancellable): Outcome<In, number>;
}

interface ReadingByKey<Of extends SetShape, In extends Mode> {
  /** Gives null if there is no such entity. In a batch, that fails the batch. */
  get<const Selected extends Select<Of> = undefined, const Expanded extends Expand<Of> = NoExpansion>(
    key: KeyOf<Of, In>,
    options?: Projection<Of, Selected, Expanded> & Cancellable,
  ): Outcome<In, Projected<Of, Selected, Expanded> | (In extends "batch" ? never : null), Of["name"]>;
}

interface Iterating<Of extends SetShape> {
  /** Gives every entity that matches, a page at a time. Rows that come and go meanwhile make it skip or repeat no others. */
  iterate<const Selected extends Select<Of> = undefined, const Expanded extends Expand<Of> = NoExpansion>(
    options?: Projection<Of, Selected, Expanded> &
      Pick<ListOptions<Of>, "where" | "sort"> &
      Searchable &
      Cancellable & { pageSize?: number },
  ): AsyncGenerator<Projected<Of, Selected, Expanded>, void>;
  /** Gives the whole list, and gives it again whenever it changes, until the loop is left or `signal` is aborted. */
  live<
    const Names extends string = never,
    const Selected extends Select<WithComputed<Of, Names>> = undefined,
    const Expanded extends Expand<Of> = NoExpansion,
  >(options?: Listing<Of, Names, Selected, Expanded>): AsyncGenerator<Projected<WithComputed<Of, Names>, Selected, Expanded>[], void>;
}

interface Downloading<Of extends SetShape> {
  /** Gives null if there is no such entity, or if it has no file. */
  download(key: Of["key"], property: Of["files"], options?: Cancellable): Promise<Blob | null>;
}

interface Uploading<Of extends SetShape> {
  /** The name is by default that of the `File`. */
  upload(key: Of["key"], property: Of["files"], file: Blob, options?: Tentative & { name?: string; ifMatch?: string }): Promise<void>;
  removeFile(key: Of["key"], property: Of["files"], options?: Tentative & { ifMatch?: string }): Promise<void>;
}

interface Creating<Of extends SetShape, In extends Mode> {
  create<const Selected extends Select<Of> = undefined, const Expanded extends Expand<Of> = NoExpansion>(
    entity: NewEntity<Of>,
    options?: Projection<Of, Selected, Expanded> & Nested<Of>,
  ): Outcome<In, Projected<Of, Selected, Expanded>, Of["name"]>;
  createMany<const Selected extends Select<Of> = undefined, const Expanded extends Expand<Of> = NoExpansion>(
    entities: readonly NewEntity<Of>[],
    options?: Projection<Of, Selected, Expanded> & Nested<Of>,
  ): Outcome<In, Projected<Of, Selected, Expanded>[]>;
}

interface Importing<Of extends SetShape> {
  /** Stores every row of the file or none, and gives their number. With `on`, a row that exists is updated. */
  importCsv(csv: string | Blob, options?: CsvOptions & Pick<Upserting<Of>, "on" | "match">): Promise<number>;
}

interface CreatingOrUpdating<Of extends SetShape, In extends Mode> {
  upsert<const Selected extends Select<Of> = undefined, const Expanded extends Expand<Of> = NoExpansion>(
    entity: Upserted<Of>,
    options?: Projection<Of, Selected, Expanded> & Upserting<Of>,
  ): Outcome<In, Projected<Of, Selected, Expanded>, Of["name"]>;
  upsertMany<const Selected extends Select<Of> = undefined, const Expanded extends Expand<Of> = NoExpansion>(
    entities: readonly Upserted<Of>[],
    options?: Projection<Of, Selected, Expanded> & Upserting<Of>,
  ): Outcome<In, Projected<Of, Selected, Expanded>[]>;
}

interface Updating<Of extends SetShape, In extends Mode> {
  /** Gives the number of entities that it has changed. To change every entity, pass "all". */
  updateMany(where: Filter<Of> | "all", changes: Of["update"], options?: Bounded & Incrementing<Of>): Outcome<In, number>;
}

interface UpdatingByKey<Of extends SetShape, In extends Mode> {
  update<const Selected extends Select<Of> = undefined, const Expanded extends Expand<Of> = NoExpansion>(
    key: KeyOf<Of, In>,
    changes: EntityChanges<Of>,
    options?: Projection<Of, Selected, Expanded> & Replacing<Of> & Guarded<Of> & Incrementing<Of>,
  ): Outcome<In, Projected<Of, Selected, Expanded>, Of["name"]>;
  /** Gives each entity of the list its own changes, and finds it by the key among them. */
  updateEach(entities: readonly (Of["keyed"] & EntityChanges<Of>)[], options?: Replacing<Of>): Outcome<In, number>;
}

interface Deleting<Of extends SetShape, In extends Mode> {
  /** Gives the number of entities that it has deleted. To delete every entity, pass "all". */
  deleteMany(where: Filter<Of> | "all", options?: Bounded & Cascading): Outcome<In, number>;
}

interface DeletingByKey<Of extends SetShape, In extends Mode> {
  delete(key: KeyOf<Of, In>, options?: Guarded<Of> & Cascading & Tentative): Outcome<In, void>;
}

interface Linking<Of extends SetShape, In extends Mode> {
  /** Adds entities to an association. Each is a key, or an entity to create. */
  link<Name extends keyof Of["associations"]>(
    key: KeyOf<Of, In>,
    association: Name,
    members: InlineOf<Of["associations"][Name]>,
    options?: Tentative & { match?: TargetOf<Of["associations"][Name]>["unique"] },
  ): Outcome<In, void>;
  /** Makes these the only members of a to-many. */
  replace<Name extends NamesOf<Of["associations"], "many">>(
    key: KeyOf<Of, In>,
    association: Name,
    members: InlineOf<Of["associations"][Name]>,
    options?: Bounded & { match?: TargetOf<Of["associations"][Name]>["unique"] },
  ): Outcome<In, void>;
  /** Parts two entities, and keeps both. A to-one needs no second key. */
  unlink<Name extends keyof Of["associations"]>(
    key: KeyOf<Of, In>,
    association: Name,
    ...member: Of["associations"][Name] extends { is: "many" }
      ? [member: TargetOf<Of["associations"][Name]>["key"], options?: Tentative]
      : [member?: undefined, options?: Tentative]
  ): Outcome<In, void>;
}

type If<Of extends SetShape, Operations, Methods> = [Operations] extends [Of["operations"]] ? Methods : unknown;

/** A set has only the methods that its caller can use. */
export type SetClient<Of extends SetShape, In extends Mode> = If<Of, "read", Reading<Of, In>> &
  If<Of, "read" | "key", ReadingByKey<Of, In> & (In extends "batch" ? unknown : Iterating<Of>)> &
  If<Of, "create", Creating<Of, In> & (In extends "batch" ? unknown : Importing<Of>)> &
  If<Of, "create" | "update" | "key", CreatingOrUpdating<Of, In>> &
  If<Of, "update", Updating<Of, In>> &
  If<Of, "update" | "key", UpdatingByKey<Of, In>> &
  If<Of, "delete", Deleting<Of, In>> &
  If<Of, "delete" | "key", DeletingByKey<Of, In>> &
  If<Of, "link" | "key", Linking<Of, In>> &
  (In extends "batch" ? unknown : If<Of, "read" | "key" | "file", Downloading<Of>> & If<Of, "update" | "key" | "file", Uploading<Of>>);

type Listed<Of extends CallShape, Item> = Of["writes"] extends true ? Item[] : Page<Item>;
type ValueOf<Of extends CallShape> = Of["row"][keyof Of["row"]];

interface CallResults<Of extends CallShape, Row> {
  nothing: undefined;
  count: number;
  value: ValueOf<Of>;
  values: Listed<Of, ValueOf<Of>>;
  row: Row | null;
  rows: Listed<Of, Row>;
  token: Token;
}

interface CallOptions<Of extends CallShape, Selected, Expanded> {
  nothing: unknown;
  count: unknown;
  value: unknown;
  values: ListOptions<Of> & Counted;
  row: Projection<Of, Selected, Expanded>;
  rows: Projection<Of, Selected, Expanded> & ListOptions<Of> & Searchable & Counted;
  token: unknown;
}

type RequiredNames<Parameters> = {
  [Name in keyof Parameters]-?: NoExpansion extends Pick<Parameters, Name> ? never : Name;
}[keyof Parameters];

/** The gateway chooses by the values among overloads that take the same names, so the result can be that of any. */
type ResultOfAny<Each, Parameters, Selected, Expanded> = Each extends CallShape
  ? [RequiredNames<Each["parameters"]> | RequiredNames<Parameters>] extends [keyof Each["parameters"] & keyof Parameters]
    ? CallResults<Each, Projected<Each, Selected, Expanded>>[Each["returns"]]
    : never
  : never;

type Overload<Of extends CallShape, All, In extends Mode> = <
  const Selected extends Select<Of> = undefined,
  const Expanded extends Expand<Of> = NoExpansion,
>(
  ...given: NoExpansion extends Of["parameters"]
    ? [parameters?: Of["parameters"], options?: CallOptions<Of, Selected, Expanded>[Of["returns"]] & Tentative]
    : [parameters: Of["parameters"], options?: CallOptions<Of, Selected, Expanded>[Of["returns"]] & Tentative]
) => Outcome<In, ResultOfAny<All, Of["parameters"], Selected, Expanded>>;

type Returning<Of, In extends Mode> = Of extends { returning: infer Rows extends CallShape }
  ? { /** Runs the query, and gives the rows of its RETURNING in place of their number. */ returning: Overload<Rows, Rows, In> }
  : unknown;

export type CallClient<Overloads extends readonly unknown[], In extends Mode, All = Overloads[number]> = Overloads extends readonly [
  infer First extends CallShape,
  ...infer Others,
]
  ? Overload<First, All, In> & Returning<First, In> & CallClient<Others, In, All>
  : unknown;
