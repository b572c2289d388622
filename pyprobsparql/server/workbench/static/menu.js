// A menu is a popover of buttons, under the button that opens it.

import { byId, html, set } from "./dom.js";

const MARGIN = 8;

/** `entries()` gives the menu's elements each time that it opens. */
export function startMenu(id, entries) {
  const opener = byId(id);
  const menu = opener.popoverTargetElement;
  const buttons = () => [...menu.querySelectorAll("button")];
  set(menu, {
    onbeforetoggle({ newState }) {
      if (newState !== "open") return;
      menu.replaceChildren(...entries());
      buttons()[0].autofocus = true;
      const { left, top, bottom } = opener.getBoundingClientRect();
      const upwards = top > 0.6 * innerHeight;
      Object.assign(menu.style, {
        left: `min(${left}px, 100vw - var(--width) - ${MARGIN}px)`,
        top: upwards ? "auto" : `${bottom + 4}px`,
        bottom: upwards ? `${innerHeight - top + 4}px` : "auto",
        maxHeight: `${(upwards ? top : innerHeight - bottom) - 2 * MARGIN}px`,
      });
    },
    onkeydown(event) {
      const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
      if (!step) return;
      event.preventDefault();
      const all = buttons();
      all.at((all.indexOf(event.target) + step) % all.length).focus();
    },
  });
}

export function menuItem(label, action) {
  function onclick({ currentTarget }) {
    currentTarget.parentElement.hidePopover();
    action();
  }
  return html("button", { onclick }, label);
}
