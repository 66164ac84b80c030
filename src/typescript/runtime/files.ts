import type { SetAddress } from "./address.js";
import { entityPath } from "./address.js";
import type { Exchange } from "./exchange.js";
import type { Cancellable } from "./reads.js";
import type { WriteOptions } from "./writes.js";
import { silent, write } from "./writes.js";

function filePath(set: SetAddress, key: unknown, property: string): string {
  return `${entityPath(set, key)}/${encodeURIComponent(property)}/$file`;
}

export function download(set: SetAddress, key: unknown, property: string, { signal }: Cancellable = {}): Exchange<unknown> {
  return {
    method: "GET",
    path: filePath(set, key, property),
    signal,
    wantsBlob: true,
    mayBeAbsent: true,
    read: ({ body }) => body ?? null,
  };
}

export function upload(
  set: SetAddress,
  key: unknown,
  property: string,
  file: Blob,
  options: WriteOptions & { name?: string } = {},
): Exchange<void> {
  // Anything else would be sent as an empty file, or as its description.
  if (!(file instanceof Blob)) throw new TypeError("`upload` needs a Blob or a File.");
  const exchange = write("PUT", filePath(set, key, property), set.rows, options);
  const name = options.name ?? (file as Blob & { name?: string }).name;
  const headers = {
    ...exchange.headers,
    "Content-Type": "application/octet-stream",
    ...(name === undefined
      ? {}
      : { "Content-Disposition": `attachment; filename*=UTF-8''${encodeURIComponent(name).replaceAll("'", "%27")}` }),
  };
  return silent({ ...exchange, headers, content: file });
}

export function removeFile(set: SetAddress, key: unknown, property: string, options: WriteOptions = {}): Exchange<void> {
  return silent(write("DELETE", filePath(set, key, property), set.rows, options));
}
