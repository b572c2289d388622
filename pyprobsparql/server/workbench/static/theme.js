// Light or dark: as the system says, until the button says otherwise.

import { byId } from "./dom.js";
import { recall, remember } from "./memory.js";

export function startTheme() {
  const { style } = document.documentElement;
  style.colorScheme = recall("theme") ?? "";
  byId("theme").onclick = () => {
    const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    const next = (style.colorScheme || system) === "dark" ? "light" : "dark";
    style.colorScheme = next === system ? "" : next;
    remember("theme", style.colorScheme);
  };
}
