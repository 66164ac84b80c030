// The place of a page in its list, and the ways to other pages.

import { counted } from "../api/values.js";
import { html } from "./html.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {Page} from "../api/rows.js"
 */

/**
 * The pager counts rows and not pages, since the gateway may return fewer rows than were asked for.
 * @param {{page: Page, isBusy: boolean, to: (offset: number) => object, children?: View}} props `to` gives the attributes of a link
 * @returns {View}
 */
export function Pager({ page: { rows, offset, previous, count, isEstimate, hasNext }, isBusy, to, children }) {
  const range = rows.length > 0 ? `${counted(offset + 1)}–${counted(offset + rows.length)}` : "0";
  const total = count === null ? "" : ` of ${isEstimate ? "about " : ""}${counted(count)}`;
  /** @type {(label: string, start: number, isThere: boolean) => View} A link that leads nowhere can still keep the focus */
  const link = (label, start, isThere) =>
    html`<a class="button" role="link" tabindex=${isThere ? 0 : -1} aria-disabled=${!isThere} ...${isThere && to(start)}>${label}</a>`;
  return html`<nav class="toolbar pager" aria-label="Pages">
    <span role="status" class=${isBusy ? "quiet loading" : "quiet"}>${isBusy ? "Loading…" : range + total}</span>
    ${children}
    <span class="steps">${link("First", 0, offset > 0)}${link("Previous", previous, offset > 0)}${link("Next", offset + rows.length, hasNext)}</span>
  </nav>`;
}
