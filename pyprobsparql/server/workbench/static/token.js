// The dialog that asks for the server's token.

import { byId } from "./dom.js";

/** Resolves to what was typed. Closing the dialog aborts the write that needed it. */
export function askForToken(refused) {
  const dialog = byId("token-dialog");
  const field = byId("token");
  byId("token-refused").hidden = !refused;
  byId("token-close").onclick = () => dialog.close("");
  byId("token-form").onsubmit = (event) => {
    event.preventDefault();
    dialog.close("given");
  };
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve, reject) => {
    dialog.onclose = () => {
      if (dialog.returnValue) resolve(field.value.trim());
      else reject(new DOMException("no token was given", "AbortError"));
      field.value = "";
    };
  });
}
