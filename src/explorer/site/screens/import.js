// Loads a CSV file into a set: first a preview, then a dry run, and then the write.

import { useEffect, useRef, useState } from "preact/hooks";
import { pathOfSet } from "../api/catalog.js";
import { readable } from "../api/files.js";
import { headersFor, importTarget, loadPreview } from "../api/import.js";
import { DRY_RUN, Problem, sendWithProgress } from "../api/request.js";
import { forShell } from "../api/snippets.js";
import { counted } from "../api/values.js";
import { Failure, pending, RequestId, Unconfirmed } from "../parts/failure.js";
import { Chooser, sizeOf } from "../parts/file.js";
import { Button, html } from "../parts/html.js";
import { Request } from "../parts/request.js";
import { isShown, message, outcomes, setOutcome, track, writing } from "../state/activity.js";
import { changeDraft, discardDraft, drafts } from "../state/drafts.js";
import { useLoad } from "../state/load.js";
import { postOnce } from "../state/once.js";
import { href, hrefBack } from "../state/route.js";
import { useStore } from "../state/store.js";
import { FileOptions, PreviewTable } from "./import-table.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {EntitySet, Index} from "../api/catalog.js"
 * @import {ImportOptions} from "../api/import.js"
 * @typedef {{file: File, options: ImportOptions}} Upload
 * @typedef {{of?: Upload, keys?: unknown[], error?: Error}} Result Of a dry run, or of an import that has failed
 */

const NO_RESULT = {};
/** The gateway lists no more. */
const MOST_FAULTS = 100;

/**
 * @param {{index: Index, set: EntitySet}} props
 * @returns {View}
 */
export function Import({ index, set }) {
  const screen = href(pathOfSet(set), { view: "import" });
  const draft = useStore(drafts).get(screen);
  const isWriting = useStore(writing).includes(screen);
  const upload = draft?.upload;
  /** @type {(file: File) => void} */
  const choose = (file) => {
    const options = upload?.options ?? { columns: new Map(), parameters: {}, nullTexts: [], charset: "" };
    if (!isWriting) changeDraft(screen, { upload: { file, options } });
  };
  useEffect(() => {
    /** @type {(event: DragEvent) => void} */
    const onDrag = (event) => {
      event.preventDefault();
      if (event.type === "drop" && event.dataTransfer?.files[0]) choose(event.dataTransfer.files[0]);
    };
    const listening = new AbortController();
    for (const type of /** @type {const} */ (["dragover", "drop"])) addEventListener(type, onDrag, { signal: listening.signal });
    return () => listening.abort();
  });
  return html`<div class=${upload ? "toolbar" : "drop"}>
      ${upload ? html`<b>${upload.file.name}</b><span class="quiet">${sizeOf(upload.file.size)}</span>` : html`<p>Drop a CSV file here to add its rows to <b>${set.name}</b>.</p>`}
      <${Chooser} aria-label="CSV file" accept=".csv,.tsv,.txt,text/csv" disabled=${isWriting} onChoose=${choose}>${upload ? "Choose another" : "Choose a file"}<//>
      ${!upload && html`<p class="quiet">You can check it first. Nothing is stored until all of it can be.</p>`}
    </div>
    ${draft?.isUnconfirmed && !isWriting && html`<${Unconfirmed} isProtected=${index.takesIdempotencyKeys} advice="Look for the rows in the list first." />`}
    ${upload && html`<${Steps} ...${{ index, set, screen, upload, isWriting }} />`}`;
}

/**
 * @param {{index: Index, set: EntitySet, screen: string, upload: Upload, isWriting: boolean}} props
 * @returns {View}
 */
function Steps({ index, set, screen, upload, isWriting }) {
  const { file, options } = upload;
  /** @type {Result} */
  const result = useStore(outcomes).get(screen) ?? NO_RESULT;
  const [progress, setProgress] = useState(/** @type {number | undefined} */ (undefined));
  const checksAgain = useRef(false);
  const error = result.of?.file === file ? result.error : undefined;
  const faults = error instanceof Problem ? error.faults : [];
  const lines = [...new Set(faults.flatMap((it) => it.line ?? []))];
  const loading = useLoad(
    async (signal) => ({ file, preview: await loadPreview(set, file, options, lines, signal) }),
    [file, options.charset, `${lines}`],
  );
  const preview = loading.value?.file === file ? loading.value.preview : undefined;
  const isBusy = isWriting || progress !== undefined;
  const keys = result.of === upload ? result.keys : undefined;
  const url = preview && importTarget(set, preview, options);

  /** @type {(headers: Record<string, string>) => Promise<Response>} */
  const post = async (headers) =>
    sendWithProgress(url ?? "", { headers: { ...headersFor(options), ...headers }, body: await readable(file) }, setProgress);
  /** @type {(request: () => Promise<Response>) => Promise<Result>} */
  const run = async (request) => {
    setProgress(0);
    const next = await request().then(
      async (response) => ({ of: upload, keys: await response.json().catch(() => []) }),
      (error) => ({ of: upload, error }),
    );
    setProgress(undefined);
    setOutcome(screen, next);
    return next;
  };
  /** @type {() => Promise<Result>} */
  const check = () => run(() => post(DRY_RUN));
  /** @type {() => Promise<void>} */
  const store = async () => {
    const { keys, error } = await run(() => track(screen, () => postOnce(index, screen, post)));
    if (keys) {
      discardDraft(screen);
      message.set({
        text: `${file.name} is imported into ${set.name}${keys.length > 0 ? `: ${counted(keys.length, "row")}` : ""}. ${caveat(set, keys)}`,
      });
      if (isShown(screen)) location.assign(hrefBack(pathOfSet(set)));
    } else if (!isShown(screen)) {
      message.set({
        text: `Importing ${file.name} has failed.`,
        error,
        action: { label: "Open the import", run: () => location.assign(screen) },
      });
    }
  };
  /** @type {(changes: Partial<ImportOptions>) => void} */
  const change = (changes) => {
    checksAgain.current = result.of !== undefined;
    if (!isWriting) changeDraft(screen, { upload: { file, options: { ...options, ...changes } } });
  };
  useEffect(() => {
    if (!checksAgain.current || isBusy || loading.isBusy || !preview) return;
    checksAgain.current = false;
    check();
  });

  useEffect(() => document.querySelector(".cell-fault")?.scrollIntoView({ block: "nearest", inline: "end" }), [result, preview]);

  const isPlaced =
    faults.length > 0 && faults.every((it) => it.line === preview?.header_line || preview?.rows.some((row) => row.line === it.line));
  const flags = ["-H", forShell(`Content-Type: ${headersFor(options)["Content-Type"]}`), "--data-binary", forShell(`@${file.name}`)];
  return html`<${FileOptions} ...${{ set, options, change }} />
    ${preview ? html`<${PreviewTable} ...${{ set, preview, options, faults, change }} />` : pending(loading)}
    ${preview?.columns.every((it) => !it.property) && html`<p class="notice warning">No heading names a property. Line ${preview.header_line} is taken as the headings, and is not imported. If it is a row, add a line of headings above it.</p>`}
    ${error && !(error instanceof Problem && error.isUnconfirmed && drafts.value.get(screen)?.isUnconfirmed) && !isPlaced && !loading.isBusy && !isBusy && html`<${Failure} error=${error} />`}
    <div class="toolbar actions">
      <span role="status" class=${faults.length > 0 && !isBusy ? "fault" : "quiet"}>
        ${isBusy ? (isWriting ? "Importing…" : "Checking…") : preview && summary(set, preview.count, keys, faults.length)}
      </span>
      ${isPlaced && !isBusy && html`<${RequestId} error=${error} />`}
      ${progress !== undefined && html`<progress aria-label="Upload" value=${progress < 1 ? progress : undefined} />`}
      <span class="steps">
        <a class="button" href=${hrefBack(pathOfSet(set))} onClick=${() => isWriting || discardDraft(screen)}>${isWriting ? "Close" : "Cancel"}</a>
        <${Button} class=${keys ? "" : "primary"} isBusy=${isBusy || !preview} onClick=${check}>Check<//>
        <${Button} class=${keys ? "primary" : ""} isBusy=${isBusy || !preview} onClick=${store}>Import<//>
      </span>
    </div>
    ${url && html`<${Request} url=${url} flags=${flags} />`}`;
}

/**
 * @param {EntitySet} set
 * @param {unknown[]} keys
 * @returns {string}
 */
function caveat(set, keys) {
  return set.key.length > 0 && keys.includes(null)
    ? "Some rows cannot be read back, because a trigger skips them or a policy hides them."
    : "";
}

/**
 * @param {EntitySet} set
 * @param {number} count
 * @param {unknown[] | undefined} keys
 * @param {number} faults
 * @returns {string}
 */
function summary(set, count, keys, faults) {
  if (keys) return `The check has passed: ${counted(keys.length, "row")} can be stored. ${caveat(set, keys)}`;
  if (faults === 0) return `The file has ${counted(count, "row")}.`;
  const found = faults === MOST_FAULTS ? `These are the first ${MOST_FAULTS} faults` : counted(faults, "fault");
  return `${found} in ${counted(count, "row")}. Nothing was stored. More may show once these are mended.`;
}
