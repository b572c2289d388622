// The dialog that adds files to a dataset.

import { byId, failure, html, set } from "./dom.js";
import { Importer, TABLE_EXTENSIONS, graphOf, isTable } from "./importer/importer.js";
import { counted } from "./numbers.js";
import { reportOf, setup, upload } from "./server.js";

export const takesUploads = (dataset) => Boolean(dataset?.upload) && !setup.writesRefused;

/** `chosen()` gives the dataset. `onLoaded` hears that it has changed, and what a table brought. */
export function startUploads(chosen, onLoaded) {
  const dialog = byId("upload-dialog");
  const files = byId("upload-files");
  const show = (...children) => byId("upload-outcome").replaceChildren(...children);
  let sending;

  function open() {
    byId("upload-title").textContent = `Add data to ${chosen().name}`;
    show();
    dialog.showModal();
  }

  /** A table has a dialog of its own. Gives whether the chosen files were taken there, or refused. */
  function divert() {
    const given = [...files.files];
    if (!given.some(isTable)) return false;
    files.value = "";
    if (given.length > 1) {
      if (!dialog.open) open();
      show(failure("A table is imported by itself: choose one file."));
    } else {
      const graph = dialog.open ? byId("upload-graph").value : "";
      dialog.close();
      new Importer(chosen(), given[0], graph, onLoaded);
    }
    return true;
  }

  async function submit(event) {
    event.preventDefault();
    sending = new AbortController();
    byId("upload-send").disabled = true;
    show(html("progress", { "aria-label": "Loading" }));
    try {
      const graph = graphOf(byId("upload-graph"));
      const response = await upload(chosen(), files.files, graph, sending.signal);
      const { count } = await response.json();
      const source = counted(files.files.length, "file");
      show(
        html("p", { class: "success" }, `Loaded ${counted(count, "statement")} from ${source}.`),
        ...reportOf(response).warnings.map(({ reason }) => html("p", { class: "warning" }, reason)),
      );
      files.value = "";
      onLoaded();
    } catch (error) {
      if (error.name === "AbortError") show();
      else show(failure(error.message));
    }
    byId("upload-send").disabled = false;
    byId("upload-close").focus();
  }

  function drag(event) {
    if (!event.dataTransfer.types.includes("Files") || !takesUploads(chosen())) return;
    event.preventDefault();
    event.stopPropagation(); // the editor would paste the file's text
    if (event.type !== "drop") return;
    if (document.querySelector("dialog[open]:not(#upload-dialog)")) return;
    files.files = event.dataTransfer.files;
    if (!divert()) open();
  }

  files.accept = [...TABLE_EXTENSIONS, ...setup.extensions, "gz"]
    .map((extension) => `.${extension}`)
    .join();
  files.onchange = divert;
  byId("upload").onclick = open;
  byId("upload-close").onclick = () => dialog.close();
  set(dialog, { onsubmit: submit, onclose: () => sending?.abort() });
  for (const type of ["dragover", "drop"]) addEventListener(type, drag, { capture: true });
}
