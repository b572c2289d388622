// Shareable links. All is in the fragment, which reaches no server and no log.

import { byId } from "./dom.js";

/** What the page's address holds, or null if it is not a shared link. */
export function readLink() {
  const { query, dataset, strategy } = Object.fromEntries(
    new URLSearchParams(location.hash.slice(1)),
  );
  return query ? { text: query, dataset, strategy } : null;
}

/** Once the text has changed, a reload must bring the draft back, and not the link's query. */
export function forgetLink(text) {
  if (!location.hash || readLink()?.text === text) return;
  history.replaceState(null, "", location.pathname + location.search);
}

export async function share({ text, dataset, strategy }) {
  const link = new URL(location.href);
  link.hash = new URLSearchParams({ dataset: dataset.name, strategy, query: text });
  const outcome = byId("share-outcome");
  outcome.textContent = "";
  byId("link").value = link;
  byId("share-dialog").showModal();
  byId("link").select();
  try {
    await navigator.clipboard.writeText(link.href);
    outcome.textContent = "Copied to the clipboard.";
  } catch {
    outcome.textContent = "The link is selected, ready to copy."; // plain HTTP has no clipboard
  }
}
