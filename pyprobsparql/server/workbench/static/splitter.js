// The bar that shares the height between the editor and the answer.

import { byId, set } from "./dom.js";
import { recall, remember } from "./memory.js";

export function startSplitter() {
  const bar = byId("splitter");
  const main = bar.parentElement;
  let percent;

  function place(wanted) {
    percent = Math.min(Math.max(wanted, 15), 85);
    main.style.setProperty("--split", `${percent}%`);
    bar.ariaValueNow = Math.round(percent);
    remember("split", percent);
  }

  place(Number(recall("split")) || 50);
  set(bar, {
    onpointerdown: (event) => bar.setPointerCapture(event.pointerId),
    onpointermove(event) {
      const { top, height } = main.getBoundingClientRect();
      if (bar.hasPointerCapture(event.pointerId)) place((100 * (event.clientY - top)) / height);
    },
    onkeydown: ({ key }) => place(percent + ({ ArrowUp: -5, ArrowDown: 5 }[key] ?? 0)),
  });
}
