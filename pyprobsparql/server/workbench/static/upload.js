// The dialog that adds files to a dataset.

import { byId, failure, html, set } from "./dom.js";
import { counted } from "./numbers.js";
import { reportOf, setup, upload } from "./server.js";

export const takesUploads = (dataset) => Boolean(dataset?.upload) && !setup.writesRefused;

/** `chosen()` gives the dataset. `onLoaded` hears that it has changed. */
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

  async function submit(event) {
    event.preventDefault();
    sending = new AbortController();
    byId("upload-send").disabled = true;
    show(html("progress", { "aria-label": "Loading" }));
    try {
      const graph = byId("upload-graph")
        .value.trim()
        .replace(/^<(.*)>$/, "$1");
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
    files.files = event.dataTransfer.files;
    open();
  }

  files.accept = [...setup.extensions, "gz"].map((extension) => `.${extension}`).join();
  byId("upload").onclick = open;
  byId("upload-close").onclick = () => dialog.close();
  set(dialog, { onsubmit: submit, onclose: () => sending?.abort() });
  for (const type of ["dragover", "drop"]) addEventListener(type, drag, { capture: true });
}
