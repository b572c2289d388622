// The panel beside the editor. On a narrow screen it covers the page.

import { byId } from "../dom.js";

const panel = byId("panel");
const narrow = matchMedia("(width < 960px)");
let lifetime;
let opener;

/** Show `content`. The signal that this gives is aborted when the content goes away. */
export function openPanel({ title, subtitle = "", content, takeFocus }) {
  lifetime?.abort();
  lifetime = new AbortController();
  if (!panel.contains(document.activeElement)) opener = document.activeElement;
  byId("panel-title").textContent = title;
  byId("panel-subtitle").textContent = subtitle;
  byId("panel-body").replaceChildren(content);
  panel.hidden = false;
  cover();
  if (takeFocus || narrow.matches) panel.focus();
  return lifetime.signal;
}

/** Gives whether it was open. */
export function closePanel() {
  if (panel.hidden) return false;
  const hadFocus = panel.contains(document.activeElement);
  lifetime.abort();
  panel.hidden = true;
  byId("panel-body").replaceChildren();
  cover();
  if (hadFocus) opener.focus({ preventScroll: true });
  return true;
}

function cover() {
  document.querySelector("main").inert = byId("masthead").inert = narrow.matches && !panel.hidden;
}

byId("panel-close").onclick = closePanel;
narrow.onchange = cover;
