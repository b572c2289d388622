// The tabs over the answer.

import { byId, set } from "../dom.js";

/** `onSelect` hears a tab's name. Gives the function that selects one by its name. */
export function startTabs(onSelect) {
  const tabs = [...byId("tabs").children];
  const nameOf = (tab) => tab.getAttribute("aria-controls");

  function select(name) {
    for (const tab of tabs) {
      const chosen = nameOf(tab) === name;
      set(tab, { "aria-selected": String(chosen), tabindex: chosen ? 0 : -1 });
      byId(nameOf(tab)).hidden = !chosen;
    }
    onSelect(name);
  }

  tabs.forEach((tab, i) =>
    set(tab, {
      onclick: () => select(nameOf(tab)),
      onkeydown({ key }) {
        const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
        const next = step && tabs.at((i + step) % tabs.length);
        next?.focus();
        next?.click();
      },
    }),
  );
  select(nameOf(tabs[0]));
  return select;
}
