// PostgreSQL stops at the first constraint that a row breaks. Dry runs without the faulty values find the others.

import { pathOfSet, propertiesNamed } from "./catalog.js";
import { objectOf } from "./json.js";
import { AS_JSON, DRY_RUN, Problem, send, target } from "./request.js";
import { rowsOf, selecting } from "./rows.js";
import { choicesOf, kindOf } from "./values.js";

/**
 * @import {EntitySet, Metadata, Property} from "./catalog.js"
 * @import {Fault} from "./request.js"
 * @import {Change} from "./write.js"
 */

const MOST_DRY_RUNS = 24;

/**
 * @param {Metadata} set
 * @param {string} name
 * @returns {Promise<string[]>} The property's JSON in some stored row, if the caller can read one
 */
async function storedValue(set, name) {
  const url = target(pathOfSet(set), [...selecting([name]), ["$limit", "1"], ["$count", "false"]]);
  const rows = await send(url).then(rowsOf, () => []);
  return rows.flatMap((row) => row.get(name) ?? []);
}

/**
 * A stored value passes the checks, and an invented one is unique.
 * @param {EntitySet} set
 * @param {Property} property
 * @returns {Promise<string[]>} Values, as JSON, that may take the place of a required one
 */
async function standInsFor(set, property) {
  const kind = kindOf(property);
  if (kind === "bytes") return ['""'];
  const stored = property.write_only ? [] : await storedValue(set, property.name);
  for (const [{ properties, target_properties }, other] of set.targets) {
    if (properties.includes(property.name))
      return [...stored, ...(await storedValue(other, target_properties[properties.indexOf(property.name)]))];
  }
  const length = Number(/\((\d+)\)/.exec(property.type)?.[1] ?? 20);
  /** @type {Record<string, unknown[]>} */
  const invented = {
    text: ["stand-in@example.org".slice(0, length)],
    number: [1, 32_749, 2_147_483_629],
    time: ["2000-01-01"],
    json: [[]],
    other: ["00000000-0000-4000-8000-000000000000"],
  };
  return [...stored, ...(choicesOf(property) ?? invented[kind]).slice(0, 3).map((it) => JSON.stringify(it))];
}

/**
 * @param {EntitySet} set
 * @param {string} method
 * @param {string} path
 * @param {Change[]} changes
 * @param {Fault[]} known
 * @returns {Promise<Fault[]>} The known faults, and those behind them
 */
export async function allFaults(set, method, path, changes, known) {
  const members = new Map(
    changes.map(({ property, json }) => [property.name, kindOf(property) === "bytes" && json !== "null" ? '""' : json]),
  );
  /** @type {Map<string, string[]>} For each faulty property, the stand-ins that have not been tried */
  const untried = new Map();
  const found = [];
  let faults = known;
  for (let runs = 0; runs <= MOST_DRY_RUNS; runs++) {
    const named = propertiesNamed(set, [...new Set(faults.flatMap((it) => it.property ?? []))]);
    // A constraint on several properties may have failed because of a stand-in, so its other faults do not count.
    const replaced = named.filter((it) => untried.has(it.name));
    if (replaced.length === 0) found.push(...(runs === 0 ? faults : faults.filter((it) => named.some(({ name }) => name === it.property))));
    for (const property of replaced.length > 0 ? replaced : named) {
      const isRequired = method === "POST" && !property.nullable && !property.has_default;
      const standIns = untried.get(property.name) ?? (isRequired ? await standInsFor(set, property) : []);
      if (standIns.length === 0 && untried.has(property.name)) return found;
      untried.set(property.name, standIns.slice(1));
      if (standIns.length > 0) members.set(property.name, standIns[0]);
      else members.delete(property.name);
    }
    if (named.length === 0 || (members.size === 0 && method !== "POST")) break;
    faults = await send(target(path), { method, headers: { ...AS_JSON, ...DRY_RUN }, body: objectOf(members) }).then(
      () => [],
      (error) => (error instanceof Problem ? error.faults : []),
    );
  }
  return found;
}
