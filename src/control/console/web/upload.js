// Uploads the files that the user drops or chooses, and reports on them in every view.

import { call, hasStatus, upload } from "./api.js";
import { h } from "./dom.js";
import { navigate } from "./place.js";
import { act, button, confirm, definitionList, inputOf, messageOf, showNotice } from "./widgets.js";
import { t } from "./words.js";

/** @typedef {{key: string, file: File, isStored?: boolean, problem?: string}} Job */
/** @typedef {{id: string, bucket: string, jobs: Job[], current?: Job, fraction: number, isStopped: boolean, skipsCheck?: boolean, isDone: boolean}} Batch */

/** The batches that are running, or whose failures the user has not closed yet. @type {Set<Batch>} */
const batches = new Set();
let batchCount = 0;

export function stopUploads() {
  for (const batch of batches) batch.isStopped = true;
}

/**
 * Returns the properties that make an element accept dropped files.
 * @param {string} bucket
 * @param {string} folder
 * @returns {Partial<HTMLElement>}
 */
export function dropArea(bucket, folder) {
  const mark = (/** @type {Event} */ event, /** @type {boolean} */ isOver) => /** @type {Element} */ (event.currentTarget).classList.toggle("dropping", isOver);
  return {
    ondragover: (event) => void mark(event, true),
    ondragleave: (event) => void mark(event, false),
    ondrop: (event) => {
      mark(event, false);
      const { items = [], files = [] } = event.dataTransfer ?? {};
      // Chromium lets a sandboxed page read a folder that is chosen in the file picker, but not a dropped folder.
      if ([...items].some((item) => item.webkitGetAsEntry()?.isDirectory)) showNotice(t("folderDropped"));
      else void act(() => sendAll(bucket, folder, [...files]));
    },
  };
}

/**
 * Describes the controls with which the user chooses a folder or files.
 * @param {string} bucket
 * @param {string} folder
 */
export function uploadButtons(bucket, folder) {
  const onchange = (/** @type {Event} */ event) => {
    const files = [...(inputOf(event).files ?? [])];
    // The picker is emptied, because it reports no change if the user chooses the same file again.
    inputOf(event).value = "";
    void act(() => sendAll(bucket, folder, files));
  };
  return /** @type {const} */ (["uploadFolder", "upload"]).flatMap((name) => [
    h("input", { id: `pick-${name}`, type: "file", multiple: true, webkitdirectory: name === "uploadFolder", hidden: true, onchange }),
    button(t(name), () => document.getElementById(`pick-${name}`)?.click(), { id: name, className: name === "upload" ? "primary" : "" }),
  ]);
}

/** @param {Batch} batch */
const countOf = ({ jobs }) => t("uploaded", jobs.filter((job) => job.isStored).length, jobs.length);

export const uploadReports = () =>
  [...batches].map((batch) => {
    const { id, current, fraction, isDone } = batch;
    const failures = batch.jobs.flatMap(({ key, problem }) => (problem ? [[key, problem]] : []));
    const progress = current && h("progress", { id, value: fraction, ariaLabel: current.key });
    const end = isDone ? button(t("close"), () => batches.delete(batch)) : button(t("stop"), () => Object.assign(batch, { isStopped: true, skipsCheck: true }));
    const bar = h("div", { className: "row" }, h("strong", {}, countOf(batch)), h("span", { className: "grow name quiet" }, current?.key), progress, end);
    return h("section", { className: "card stack", identity: id, ariaLabel: t("upload") }, bar, failures.length > 0 && definitionList(failures, "subject"));
  });

/**
 * @param {string} bucket
 * @param {string} folder
 * @param {File[]} files
 */
async function sendAll(bucket, folder, files) {
  if (files.length === 0) return;
  const jobs = files.map((file) => /** @type {Job} */ ({ key: folder + (file.webkitRelativePath || file.name), file }));
  /** @type {Batch} */
  const batch = { id: `batch-${++batchCount}`, bucket, jobs, current: jobs[0], fraction: 0, isStopped: false, isDone: false };
  batches.add(batch);
  navigate();
  const taken = await send(batch, jobs, false);
  const names = [[t("bucket"), bucket], [t("key"), taken.map(({ key }) => key).join("\n")]];
  if (taken.length > 0 && (await confirm(t("replaceQuestion"), names, t("replaceHelp"), t("replace")))) await send(batch, taken, true);
  else for (const job of taken) job.problem = t("notReplaced");
  await findLost(batch);
  batch.isDone = true;
  if (!jobs.every((job) => job.isStored)) return;
  batches.delete(batch);
  showNotice(countOf(batch));
}

/**
 * Uploads files one at a time, and returns those that were not stored because their keys are taken.
 * @param {Batch} batch
 * @param {Job[]} jobs
 * @param {boolean} replaces
 */
async function send(batch, jobs, replaces) {
  const taken = [];
  for (const job of jobs) {
    batch.current = job;
    try {
      if (batch.isStopped) throw new Error(t("uploadStopped"));
      await upload({ bucket: batch.bucket, key: job.key, keep: replaces ? null : "1" }, job.file, (fraction) => (batch.fraction = fraction));
      job.isStored = true;
    } catch (error) {
      if (!replaces && hasStatus(error, 409)) taken.push(job);
      else job.problem = messageOf(error);
    }
  }
  batch.current = undefined;
  return taken;
}

/**
 * Checks that each uploaded file still exists, because a reset or a delete during the upload may have removed it. The
 * Stop button ends this check. A reset stops the upload too, but it does not end the check.
 * @param {Batch} batch
 */
async function findLost(batch) {
  const { bucket, jobs } = batch;
  for (const job of jobs.filter(({ isStored }) => isStored)) {
    if (batch.skipsCheck) return;
    const isLost = await call("GET", "console/object", { bucket, key: job.key }).then(({ summary }) => summary.isDeleteMarker, (error) => hasStatus(error, 404));
    if (isLost) Object.assign(job, { isStored: false, problem: t("uploadLost") });
  }
}
