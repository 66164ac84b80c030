// Files: saving one to disk, showing a stored one, and choosing one.

import { useEffect, useMemo, useState } from "preact/hooks";
import { download, factsOf, urlOfFile } from "../api/files.js";
import { send } from "../api/request.js";
import { message } from "../state/activity.js";
import { useLoad } from "../state/load.js";
import { Button, html } from "./html.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {Metadata, Property} from "../api/catalog.js"
 * @import {Row} from "../api/values.js"
 */

/** SVG is not among them, since an SVG that is opened from its `blob:` URL would run as a page of this site. */
const IMAGE = /^image\/(png|jpeg|gif|webp|avif|bmp)$/;
const LARGEST_PREVIEW = 20_000_000;

/**
 * @param {number} bytes
 * @returns {string}
 */
export function sizeOf(bytes) {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${(bytes / 1000 ** power).toLocaleString("en", { maximumFractionDigits: 1 })} ${["bytes", "kB", "MB", "GB"][power]}`;
}

/**
 * The file is fetched by script, because a plain link could not carry the credentials.
 * @param {{get: () => Promise<File>, children: View}} props
 * @returns {View}
 */
export function Download({ get, children, ...others }) {
  const [isBusy, setBusy] = useState(false);
  /** @type {() => Promise<void>} */
  const save = async () => {
    setBusy(true);
    try {
      const file = await get();
      const url = URL.createObjectURL(new Blob([file], { type: "application/octet-stream" }));
      Object.assign(document.createElement("a"), { href: url, download: file.name }).click();
      setTimeout(() => URL.revokeObjectURL(url), 60_000);
    } catch (error) {
      message.set({ text: "Nothing was downloaded.", error: /** @type {Error} */ (error) });
    }
    setBusy(false);
  };
  return html`<${Button} isBusy=${isBusy} aria-busy=${isBusy} onClick=${save} ...${others}>${children}<//>`;
}

/**
 * @param {{file?: File}} props
 * @returns {View}
 */
export function Preview({ file }) {
  const url = useMemo(() => (file && IMAGE.test(file.type) && file.size <= LARGEST_PREVIEW ? URL.createObjectURL(file) : ""), [file]);
  useEffect(() => () => URL.revokeObjectURL(url), [url]);
  return url && html`<span class="preview"><img src=${url} alt=${`Preview of ${file?.name}`} /></span>`;
}

/**
 * @param {{set: Metadata, row: Row, property: Property, isInTable: boolean}} props
 * @returns {View}
 */
export function StoredFile({ set, row, property, isInTable }) {
  const url = !isInTable && property.file && urlOfFile(set, row, property);
  const { value } = useLoad(
    async (signal) => {
      if (!url) return undefined;
      const facts = factsOf(await send(url, { method: "HEAD", signal }), property.name);
      const isShown = IMAGE.test(facts.type) && facts.size <= LARGEST_PREVIEW;
      return { ...facts, image: isShown ? await download(set, row, property, signal) : undefined };
    },
    [url, url && row],
  );
  return html`<span class="file">
    <${Download} get=${() => download(set, row, property)} class=${isInTable ? "more" : ""} tabindex=${isInTable ? -1 : 0}
      aria-label=${`Download ${property.name}`}>Download<//>
    ${value && html`<span class="quiet">${value.name}, ${sizeOf(value.size)}</span><${Preview} file=${value.image} />`}
  </span>`;
}

/**
 * @param {{onChoose: (file: File) => void, children: View}} props The others are attributes of the input
 * @returns {View}
 */
export function Chooser({ onChoose, children, ...others }) {
  /** @type {(event: Event) => void} */
  const choose = (event) => {
    const input = /** @type {HTMLInputElement} */ (event.currentTarget);
    if (input.files?.[0]) onChoose(input.files[0]);
    // The same file can then be chosen again, after it has been mended.
    input.value = "";
  };
  return html`<span class="button chooser"><span aria-hidden="true">${children}</span><input type="file" title="" onChange=${choose} ...${others} /></span>`;
}
