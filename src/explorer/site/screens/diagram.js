// A diagram of one set and its associations. Only direct neighbours are drawn, so the size of the schema does not matter.

import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { pathOfSet } from "../api/catalog.js";
import { html, withValue } from "../parts/html.js";
import { href } from "../state/route.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {Association, EntitySet, Index} from "../api/catalog.js"
 */

const MOST_ON_A_SIDE = 12;
const BOX = { width: 220, height: 46, pitch: 58 };
const CENTRE = { left: 320, width: 300, head: 36, row: 24 };
const WIDTH = 2 * CENTRE.left + CENTRE.width;

/**
 * @param {string} text
 * @param {number} most
 * @returns {string}
 */
function cut(text, most) {
  const characters = [...text];
  return characters.length > most ? `${characters.slice(0, most - 1).join("")}…` : text;
}

/**
 * @param {{index: Index, set: EntitySet}} props
 * @returns {View}
 */
export function Diagram({ index, set }) {
  const [search, setSearch] = useState("");
  const [showsAll, setShowsAll] = useState(false);
  const box = useRef(/** @type {HTMLElement | null} */ (null));
  useLayoutEffect(() => box.current?.scrollTo((box.current.scrollWidth - box.current.clientWidth) / 2, 0), []);
  /** @type {(association: Association) => number} */
  const rowOf = (association) =>
    Math.max(
      0,
      set.properties.findIndex((it) => it.name === association.properties[0]),
    );
  const found = set.associations
    .filter((it) => `${it.name} ${it.target}`.toLowerCase().includes(search.toLowerCase()))
    .sort((one, other) => rowOf(one) - rowOf(other));
  const sides = [found.filter((it) => it.kind.startsWith("one_")), found.filter((it) => it.kind.startsWith("many_"))].map((side) =>
    showsAll ? side : side.slice(0, MOST_ON_A_SIDE),
  );
  const left = found.length - sides.flat().length;
  const centreHeight = CENTRE.head + set.properties.length * CENTRE.row + 6;
  const height = Math.max(centreHeight, ...sides.map((side) => side.length * BOX.pitch));

  const neighbours = sides.map((side, place) =>
    side.map((association, number) => {
      const anchor = CENTRE.head + (rowOf(association) + 0.5) * CENTRE.row + 2;
      return html`<${Neighbour} ...${{ index, association, anchor }} isRight=${place === 1} top=${number * BOX.pitch} />`;
    }),
  );
  const rows = set.properties.map((property, number) => {
    const y = CENTRE.head + (number + 0.5) * CENTRE.row + 6;
    return html`<g><title>${property.name}: ${property.type}</title>
      <text x="12" y=${y} class=${set.key.includes(property.name) ? "key" : ""}>${cut(property.name, 20)}</text>
      <text x=${CENTRE.width - 12} y=${y} class="minor" text-anchor="end">${cut(property.type, 18)}</text>
    </g>`;
  });
  return html`<div class="toolbar">
      ${
        set.associations.length > MOST_ON_A_SIDE &&
        html`<input type="search" aria-label="Find a neighbour" placeholder="Find a neighbour" value=${search}
        onInput=${withValue(setSearch)} />`
      }
      <span class="quiet">${set.associations.length === 0 ? "It has no associations." : "Its neighbours are to the left and right. Choose one to put it in the middle."}</span>
      <span class="gap" />
      ${left > 0 && html`<button type="button" onClick=${() => setShowsAll(true)}>Show ${left} more</button>`}
    </div>
    <div ref=${box} class="diagram" tabindex="0">
      <svg width=${WIDTH + 4} height=${height + 4} viewBox=${`-2 -2 ${WIDTH + 4} ${height + 4}`} role="group" aria-label=${`${set.name} and its neighbours`}>
        ${neighbours}
        <g class="centre" transform=${`translate(${CENTRE.left})`}>
          <rect width=${CENTRE.width} height=${centreHeight} rx="8" />
          <text x="12" y="23" class="name">${cut(set.name, 32)}</text>
          <path d=${`M0 ${CENTRE.head}h${CENTRE.width}`} />
          ${rows}
        </g>
      </svg>
    </div>`;
}

/**
 * A crow's foot marks an end with many.
 * @param {{index: Index, association: Association, isRight: boolean, top: number, anchor: number}} props
 * @returns {View}
 */
function Neighbour({ index, association: { name, kind, target, via, unique, target_properties }, isRight, top, anchor }) {
  const [x, y] = [isRight ? WIDTH - BOX.width : 0, top + BOX.height / 2];
  const [near, far, outward] = isRight ? [CENTRE.left + CENTRE.width, x, 10] : [CENTRE.left, BOX.width, -10];
  const middle = (near + far) / 2;
  const line = `M${near} ${anchor}h${outward}C${middle} ${anchor} ${middle} ${y} ${far - outward} ${y}h${outward}`;
  const nearFoot = kind.startsWith("many_") && !unique ? `M${near} ${anchor - 5}l${outward} 5l${-outward} 5` : "";
  const farFoot = kind.endsWith("_many") ? `M${far} ${y - 5}l${-outward} 5l${outward} 5` : "";
  const summary = index.sets.get(target);
  const detail = via ? `through ${via}` : kind === "many_to_one" ? `as ${name}` : `by ${target_properties.join(", ")}`;
  return html`<a href=${summary && href(pathOfSet(summary), { view: "diagram" })}>
    <title>${name}: ${unique ? "one to one" : kind.replaceAll("_", " ")}, ${target} ${detail}</title>
    <path d=${line + nearFoot + farFoot} class=${via ? "indirect" : ""} />
    <rect x=${x} y=${top} width=${BOX.width} height=${BOX.height} rx="8" />
    <text x=${x + 12} y=${top + 20} class="name">${cut(target, 24)}</text>
    <text x=${x + 12} y=${top + 36} class="minor">${cut(detail, 30)}</text>
  </a>`;
}
