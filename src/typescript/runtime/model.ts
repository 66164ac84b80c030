/** How the client must treat the values of a property. */
export type PropertyKind = "scalar" | "float" | "floats" | "withFloats" | "json" | "structured";

/** What the client knows at run time of a set, or of the rows of a call. */
export interface RowsModel {
  readonly key: readonly string[];
  readonly isReadable: boolean;
  readonly properties: readonly (readonly [name: string, kind: PropertyKind])[];
  readonly associations: readonly (readonly [name: string, target: string, isMany: boolean])[];
}

export type Returns = "nothing" | "count" | "value" | "values" | "row" | "rows" | "token";

export interface CallModel {
  readonly parameters: readonly (readonly [name: string, kind: PropertyKind])[];
  readonly required: readonly string[];
  readonly writes: boolean;
  readonly returns: Returns;
  readonly rows: RowsModel;
  /** The rows of the RETURNING of a query that writes. */
  readonly returning?: CallModel;
}

/** Lists stand in for objects here, because a name such as `__proto__` is not safe as a key. */
export interface ApiModel {
  readonly path: string;
  readonly suffix: string;
  readonly sets: readonly (readonly [name: string, model: RowsModel])[];
  readonly queries: readonly (readonly [name: string, overloads: readonly CallModel[]])[];
  readonly functions: readonly (readonly [name: string, overloads: readonly CallModel[]])[];
}

/** A model whose associations can be followed. */
export class Rows {
  readonly name: string;
  readonly key: readonly string[];
  readonly #model: RowsModel;
  readonly #sets: ReadonlyMap<string, RowsModel>;

  constructor(name: string, model: RowsModel, sets: ReadonlyMap<string, RowsModel>) {
    this.name = name;
    this.key = model.key;
    this.#model = model;
    this.#sets = sets;
  }

  get isReadable(): boolean {
    return this.#model.isReadable;
  }

  withComputed(names: readonly string[]): Rows {
    const properties = [...this.#model.properties, ...names.map((name) => [name, "scalar"] as const)];
    return new Rows(this.name, { ...this.#model, properties }, this.#sets);
  }

  kindOf(property: string): PropertyKind | undefined {
    return this.#model.properties.find(([name]) => name === property)?.[1];
  }

  propertiesOfKind(...kinds: PropertyKind[]): string[] {
    return this.#model.properties.filter(([, kind]) => kinds.includes(kind)).map(([name]) => name);
  }

  hasAssociation(name: string): boolean {
    return this.#model.associations.some(([own]) => own === name);
  }

  association(name: string): { target: Rows; isMany: boolean } {
    const [, target, isMany] = this.#model.associations.find(([own]) => own === name) ?? [];
    const model = target === undefined ? undefined : this.#sets.get(target);
    if (target === undefined || model === undefined) throw new TypeError(`\`${this.name}\` has no property or association \`${name}\`.`);
    return { target: new Rows(target, model, this.#sets), isMany: isMany === true };
  }
}
