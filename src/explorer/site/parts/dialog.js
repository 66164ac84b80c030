// A modal dialog. The browser keeps the focus inside it, and gives the focus back when it closes.

import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { html } from "./html.js";

/** @import {ComponentChildren as View} from "preact" */

/**
 * @param {{title: string, onClose: () => void, children: View}} props
 * @returns {View}
 */
export function Dialog({ title, onClose, children }) {
  const [id, dialog] = [useId(), useRef(/** @type {HTMLDialogElement | null} */ (null))];
  useLayoutEffect(() => {
    const element = dialog.current;
    element?.showModal();
    return () => element?.close();
  }, []);
  return html`<dialog ref=${dialog} aria-labelledby=${id} onCancel=${onClose}><h2 id=${id}>${title}</h2>${children}</dialog>`;
}
