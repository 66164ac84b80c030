import { Step } from "./batch.js";
import { checkBody } from "./checks.js";
import type { Rows } from "./model.js";
import { isMembers, toText } from "./values.js";

/** A set, and its place below the path of the API. */
export interface SetAddress {
  readonly rows: Rows;
  readonly path: string;
}

export function entityPath({ rows, path }: SetAddress, key: unknown): string {
  if (!(key instanceof Step)) return `${path}/${keySegment(rows, key)}`;
  if (key.set !== rows.name) throw new TypeError(`A step can be a key of \`${rows.name}\` only if it gives one entity of that set.`);
  return `$${key.id}`;
}

/** Text is always quoted, so that no key can be taken for a route, and an empty key cannot address the whole set. */
export function keySegment(rows: Rows, key: unknown): string {
  checkBody(rows, key);
  const parts = rows.key.length === 1 ? [key] : rows.key.map((name) => (isMembers(key) ? key[name] : undefined));
  const encode = (part: unknown): string => {
    if (part === undefined || part === null) throw new TypeError(`The key of \`${rows.name}\` needs \`${rows.key.join("` and `")}\`.`);
    return Number.isSafeInteger(part) ? String(part) : `'${encodeURIComponent(toText(part)).replaceAll("'", "%27")}'`;
  };
  if (parts.length === 0) throw new TypeError(`\`${rows.name}\` has no key.`);
  return parts.map(encode).join(",");
}
