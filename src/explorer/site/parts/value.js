// A stored value, as it is stored.

import { useState } from "preact/hooks";
import { pathOfSet, propertiesNamed } from "../api/catalog.js";
import { FILTER } from "../api/query.js";
import { foreignKeyOf, isNull, nameOfTarget, pathOfRow } from "../api/rows.js";
import { holdsFile, spaciousTextOf, textOf } from "../api/values.js";
import { href } from "../state/route.js";
import { StoredFile } from "./file.js";
import { html } from "./html.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {Association, EntitySet, Index, Property} from "../api/catalog.js"
 * @import {Row} from "../api/values.js"
 */

/** Up to three lines of 48 characters. */
const START = /^(?:[^\r\n]{0,48}(?:\r\n?|\n)){0,2}[^\r\n]{0,48}/u;

/**
 * @param {{text: string | null | undefined, isWhole?: boolean, link?: object, tabindex?: number}} props `link` has the attributes of a link
 * @returns {View}
 */
export function Text({ text, isWhole = false, link, tabindex = 0 }) {
  const [isOpen, setOpen] = useState(false);
  if (text === null || text === undefined) return html`<span class="null">null</span>`;
  const start = isWhole ? text : (START.exec(text)?.[0] ?? "");
  const shown = isOpen || start === text ? text : `${start}…`;
  const content = link ? html`<a ...${link} tabindex=${tabindex}>${shown}</a>` : shown;
  if (start === text) return content;
  return html`<span class=${isOpen ? "whole" : ""}>${content}</span><button type="button" class="more" tabindex=${tabindex} aria-expanded=${isOpen}
    onClick=${() => setOpen(!isOpen)}>${isOpen ? "less" : "more"}</button>`;
}

/**
 * A foreign key is a link to its target, with the target's name beside it.
 * @param {{index: Index, set: EntitySet, row: Row, property: Property, isInTable?: boolean}} props
 * @returns {View}
 */
export function Value({ index, set, row, property, isInTable = false }) {
  if (isNull(set, row, property)) return html`<${Text} text=${null} />`;
  if (holdsFile(property) && !set.key.includes(property.name)) return html`<${StoredFile} ...${{ set, row, property, isInTable }} />`;
  const toOne = foreignKeyOf(set, property);
  const [to, name] = toOne ? [relatedHref(index, set, row, toOne), nameOfTarget(set, row, toOne)] : [];
  const common = { isWhole: !isInTable, tabindex: isInTable ? -1 : 0 };
  const text = isInTable ? textOf(row, property) : spaciousTextOf(row, property);
  return html`<${Text} ...${common} text=${text} link=${to && { href: to, title: `Go to its ${toOne?.name}` }} />${
    name && html`<span class="name"> <${Text} ...${common} text=${name} /></span>`
  }`;
}

/**
 * A row with no key has no routes, so its target is found by a filter.
 * @param {Index} index
 * @param {EntitySet} set
 * @param {Row} row
 * @param {Association} association
 * @returns {string | undefined}
 */
export function relatedHref(index, set, row, association) {
  const [path, other] = [pathOfRow(set, row), index.sets.get(association.target)];
  if (!other) return undefined;
  if (path) return href(`${path}/${encodeURIComponent(association.name)}`);
  const values = propertiesNamed(set, association.properties).map((it) => textOf(row, it));
  const filters = values.map((text, place) => [FILTER + association.target_properties[place], `=${text}`]);
  return values.includes(null) ? undefined : href(pathOfSet(other), Object.fromEntries(filters));
}
