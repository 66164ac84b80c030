// Templates, in which every value is text and never markup.

import htm from "htm";
import { h } from "preact";

/** @import {ComponentChildren as View} from "preact" */

export const html = htm.bind(h);

/**
 * @param {(text: string) => void} take
 * @returns {(event: Event) => void} A listener for an input, a textarea or a select
 */
export function withValue(take) {
  return (event) => take(/** @type {HTMLInputElement} */ (event.currentTarget).value);
}

/**
 * @param {() => void} submit
 * @returns {(event: Event) => void}
 */
export function onSubmit(submit) {
  return (event) => {
    event.preventDefault();
    submit();
  };
}

/**
 * @param {string} [markdown] Only code spans are rendered
 * @returns {View}
 */
export function prose(markdown = "") {
  return markdown.split("`").map((text, place) => (place % 2 === 1 ? html`<code>${text}</code>` : text));
}

/**
 * A busy button is not `disabled`, because it would lose the focus.
 * @param {{onClick?: () => void, isBusy?: boolean, type?: string, children: View}} props
 * @returns {View}
 */
export function Button({ onClick, isBusy = false, type = "button", children, ...others }) {
  /** @type {(event: Event) => void} */
  const click = (event) => (isBusy ? event.preventDefault() : onClick?.());
  return html`<button type=${type} aria-disabled=${isBusy || undefined} onClick=${click} ...${others}>${children}</button>`;
}

/**
 * @param {{label: string, value: string, choices: [string, string][], onChange: (value: string) => void}} props Each choice is a value and its text
 * @returns {View}
 */
export function Select({ label, value, choices, onChange }) {
  return html`<label class="choice"><span>${label}</span>
    <select aria-label=${label} value=${value} onChange=${withValue(onChange)}>${choices.map(([own, text]) => html`<option value=${own}>${text}</option>`)}</select>
  </label>`;
}
