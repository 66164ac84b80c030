// The conformance suite imports `globSync`, which Node 20 lacks. Its tests of servers never call it.

import { register } from "node:module";
import { isMainThread } from "node:worker_threads";

const FS = `data:text/javascript,export * from "node:fs"; export { default } from "node:fs"; export const globSync = undefined;`;

export function resolve(specifier, context, next) {
  return specifier === "fs" && context.parentURL?.includes("/conformance/") ? { url: FS, shortCircuit: true } : next(specifier, context);
}

if (isMainThread) register(import.meta.url);
