// Files, on their way between the user's disk and a property.

import { pathOfSet } from "./catalog.js";
import { Problem, send, sendWithProgress, target } from "./request.js";
import { pathOfRow } from "./rows.js";
import { textOf } from "./values.js";

/**
 * @import {Metadata, Property} from "./catalog.js"
 * @import {Row} from "./values.js"
 * @typedef {{name: string, type: string, size: number}} Facts
 */

/**
 * A browser reads a file only when it is sent, and reports a file that has changed since as a failure of the network.
 * @param {File} file
 * @returns {Promise<File>}
 */
export async function readable(file) {
  await file
    .slice(0, 1)
    .arrayBuffer()
    .catch(() => {
      throw new Problem(400, { detail: `“${file.name}” has been changed or moved since you chose it. Choose it again.` });
    });
  return file;
}

/**
 * @param {File} file
 * @returns {Promise<string>}
 */
export async function toBase64(file) {
  const reader = new FileReader();
  const blob = await readable(file);
  await new Promise((done) => Object.assign(reader, { onloadend: done }).readAsDataURL(blob));
  if (typeof reader.result !== "string" || (file.size > 0 && reader.result.endsWith(","))) {
    throw new Problem(413, { detail: `“${file.name}” is too large for the browser to send as a value.` });
  }
  return file.size > 0 ? reader.result.slice(reader.result.lastIndexOf(",") + 1) : "";
}

/**
 * @param {Metadata} set
 * @param {Property} property
 * @param {File} file
 * @param {(fraction: number) => void} onProgress
 * @returns {Promise<string>} The file's identifier in the store
 */
export async function upload(set, property, file, onProgress) {
  const name = encodeURIComponent(file.name.toWellFormed()).replace(/['()*]/g, (it) => `%${it.charCodeAt(0).toString(16)}`);
  const headers = { "Content-Type": "application/octet-stream", "Content-Disposition": `attachment; filename*=UTF-8''${name}` };
  const url = target(`$upload/${pathOfSet(set)}/${encodeURIComponent(property.name)}`);
  return (await (await sendWithProgress(url, { headers, body: await readable(file) }, onProgress)).json()).identifier;
}

/**
 * @param {Metadata} set
 * @param {Row} row
 * @param {Property} property
 * @returns {string | undefined}
 */
export function urlOfFile(set, row, property) {
  const path = pathOfRow(set, row);
  return path && target(`${path}/${encodeURIComponent(property.name)}/${property.file ? "$file" : "$value"}`);
}

/**
 * @param {Response} response
 * @param {string} otherwise The name of a file that has none
 * @returns {Facts}
 */
export function factsOf({ headers }, otherwise) {
  const disposition = headers.get("Content-Disposition") ?? "";
  const encoded = /filename\*=UTF-8''([^;]*)/i.exec(disposition)?.[1];
  const name = encoded ? decodeURIComponent(encoded) : /filename="([^"]*)"/.exec(disposition)?.[1];
  return { name: name ?? otherwise, type: headers.get("Content-Type") ?? "", size: Number(headers.get("Content-Length")) };
}

/**
 * @param {Metadata} set
 * @param {Row} row
 * @param {Property} property
 * @param {AbortSignal} [signal]
 * @returns {Promise<File>}
 */
export async function download(set, row, property, signal) {
  const url = urlOfFile(set, row, property);
  if (!url) return new File([Uint8Array.from(atob(textOf(row, property) ?? ""), (it) => it.charCodeAt(0))], property.name);
  const response = await send(url, { signal });
  const { name, type } = factsOf(response, property.name);
  return new File([await response.blob()], name, { type });
}
