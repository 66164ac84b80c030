// The first screen, with a card for each set.

import { pathOfSet } from "../api/catalog.js";
import { root } from "../api/request.js";
import { counted } from "../api/values.js";
import { html } from "../parts/html.js";
import { href } from "../state/route.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {Index} from "../api/catalog.js"
 */

const MOST_CARDS = 60;

/**
 * @param {{index: Index}} props
 * @returns {View}
 */
export function Home({ index: { sets } }) {
  if (sets.size === 0) {
    return html`<div class="notice">
      <h1>There is nothing to show</h1>
      <p>The database has no table or view that you may read. A new one is served within seconds, and is here once you reload.</p>
    </div>`;
  }
  const cards = [...sets.values()]
    .slice(0, MOST_CARDS)
    .map(
      (set) =>
        html`<a href=${href(pathOfSet(set))}><strong>${set.name}</strong> <span>${set.description ?? set.kind.replaceAll("_", " ")}</span></a>`,
    );
  return html`<h1>${counted(sets.size, "set")}</h1>
    <p class="quiet">Press <kbd>/</kbd> to find one. Programs can start from <a href=${href("", { view: "reference" })}>the reference</a> or from <a href=${`${root}openapi.json`}>openapi.json</a>.</p>
    <div class="cards">${cards}</div>
    ${sets.size > MOST_CARDS && html`<p class="quiet">These are the first ${MOST_CARDS}.</p>`}`;
}
