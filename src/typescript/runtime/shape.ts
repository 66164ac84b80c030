import type { Returns } from "./model.js";

/** The types of what can be read: a set, or the rows of a call. */
export interface Shape {
  row: object;
  filters: object;
  /** Each has the `target` shape, and is `"one"`, `"optional"` or `"many"`. */
  associations: object;
}

export interface SetShape extends Shape {
  name: string;
  /** The operations of the set. `key` is among them if it has a key, `file` if it has files, and `link` if its associations can be written. */
  operations: string;
  /** `never` if the set has no key. */
  key: unknown;
  /** The key as the members of an entity. */
  keyed: unknown;
  create: object;
  update: object;
  /** For each foreign key that a new entity needs, either its columns or its association. */
  parents: unknown;
  /** The values that find one entity, for each unique key. */
  identified: unknown;
  unique: readonly string[];
  /** The names of the properties that hold files. */
  files: string;
}

export interface CallShape extends Shape {
  parameters: object;
  returns: Returns;
  writes: boolean;
}

/** An object with no members. The type `{}` would take any. */
export type NoMembers = { readonly ""?: never };

export type TargetOf<Association> = Association extends { target: infer Target extends SetShape } ? Target : never;

export type NamesOf<Associations, Kind> = {
  [Name in keyof Associations]: Associations[Name] extends { is: Kind } ? Name : never;
}[keyof Associations];

type KeysOfAny<Union> = Union extends readonly unknown[] ? never : Union extends object ? keyof Union : never;
type MemberOfAny<Union, Key> = Union extends object ? (Key extends keyof Union ? Union[Key] : never) : never;
type ItemOfAny<Union> = Union extends readonly (infer Item)[] ? Item : never;

/** TypeScript lets an inferred type have members that its constraint lacks. This makes each of them an error. */
export type Exact<Given, Allowed> = Given extends string | number | bigint | boolean | null | undefined | Date
  ? Given
  : Given extends readonly (infer Item)[]
    ? readonly Exact<Item, ItemOfAny<Allowed>>[]
    : { [Key in keyof Given]: Key extends KeysOfAny<Allowed> ? Exact<Given[Key], MemberOfAny<Allowed, Key>> : never };
