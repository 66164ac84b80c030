// Counts the rows that a delete would reach, by following foreign keys outwards from the row.

import { loadMetadata, pathOfSet, propertiesNamed } from "./catalog.js";
import { constant, quoted } from "./query.js";
import { send, target } from "./request.js";
import { pathOfRow } from "./rows.js";
import { textOf } from "./values.js";

/**
 * @import {Association, Index, Metadata} from "./catalog.js"
 * @import {Row} from "./values.js"
 * @typedef {"cascade" | "restrict" | "keep"} Fate "restrict" is for the rows that go only if the user asks for a cascade
 * @typedef {{set: string, fate: Fate, count: number}} Dependants
 * @typedef {{groups: Dependants[], isComplete: boolean}} Survey
 */

/** The gateway's default limits on the associations in one path, and in one filter. */
const [LONGEST_PATH, MOST_STEPS] = [8, 32];
const MOST_COUNTS = 300;

/**
 * @param {Metadata} parent
 * @param {Association} association
 * @param {Metadata} child
 * @returns {Association | undefined}
 */
function wayBack(parent, association, child) {
  const columns = JSON.stringify(association.target_properties);
  return child.associations.find(
    (it) => it.kind === "many_to_one" && it.target === parent.name && JSON.stringify(it.properties) === columns,
  );
}

/**
 * @param {Index} index
 * @param {Metadata} root
 * @param {Row} row
 * @param {AbortSignal} signal
 * @returns {Promise<Survey>}
 */
export async function surveyDependants(index, root, row, signal) {
  const key = propertiesNamed(root, root.key);
  /** @type {(path: string[]) => string} */
  const leadsToRow = (path) =>
    key.map((it) => `${[...path, it.name].map(quoted).join("/")} eq ${constant(textOf(row, it) ?? "")}`).join(" and ");
  /** @type {(url: string) => Promise<number>} */
  const countAt = async (url) => (await (await send(url, { signal })).json()).count;
  /** @type {(set: Metadata, paths: string[][], others: string[][]) => Promise<number>} Counts the rows that the paths reach and the others do not */
  const countOf = (set, paths, others) => {
    const [wanted, unwanted] = [paths, others].map((it) => it.map(leadsToRow).join(" or "));
    return countAt(target(`${pathOfSet(set)}/count`, [["$filter", unwanted ? `(${wanted}) and not (${unwanted})` : wanted]]));
  };

  /** @type {Map<string, {set: Metadata, paths: Record<Fate, string[][]>}>} */
  const reached = new Map();
  /** @type {Survey} */
  const survey = { groups: [], isComplete: true };
  const queue = [{ parent: root, path: /** @type {string[]} */ ([]), isBlocked: false }];
  let counts = 0;
  for (const { parent, path, isBlocked } of queue) {
    for (const association of parent.associations.filter((it) => it.on_delete)) {
      const summary = index.sets.get(association.target);
      if (!summary || path.length === LONGEST_PATH || ++counts > MOST_COUNTS) {
        survey.isComplete = false;
        continue;
      }
      const paths = reached.get(summary.name)?.paths ?? { cascade: [], restrict: [], keep: [] };
      const set = reached.get(summary.name)?.set ?? (await loadMetadata(summary, signal));
      reached.set(set.name, { set, paths });
      const fate = /** @type {Fate} */ (association.on_delete === "cascade" && isBlocked ? "restrict" : association.on_delete);
      const back = wayBack(parent, association, set);
      if (!back || Object.values(paths).flat(2).length + path.length >= MOST_STEPS) {
        const url = target(`${pathOfRow(root, row)}/${encodeURIComponent(association.name)}/count`);
        const count = path.length === 0 ? await countAt(url) : undefined;
        if (count) survey.groups.push({ set: set.name, fate, count });
        survey.isComplete &&= count === 0;
      } else if ((await countOf(set, [[back.name, ...path]], set.name === root.name ? [[], ...paths[fate]] : paths[fate])) > 0) {
        paths[fate].push([back.name, ...path]);
        if (fate !== "keep") queue.push({ parent: set, path: [back.name, ...path], isBlocked: fate === "restrict" });
      }
    }
  }
  for (const { set, paths } of reached.values()) {
    /** @type {string[][]} A row that several foreign keys reach is counted once */
    const counted = set.name === root.name ? [[]] : [];
    for (const fate of /** @type {Fate[]} */ (["cascade", "restrict", "keep"])) {
      const count = paths[fate].length > 0 ? await countOf(set, paths[fate], counted) : 0;
      if (count > 0) survey.groups.push({ set: set.name, fate, count });
      counted.push(...paths[fate]);
    }
  }
  return survey;
}
