// A place in the panel for what the server has yet to compute.

import { failure, html } from "../dom.js";

export class Slot {
  element = html("div", { class: "slot" });
  #lifetime;
  #latest;

  constructor(lifetime) {
    this.#lifetime = lifetime;
  }

  /** Show the elements that `produce(signal)` resolves to, unless a later load has begun. */
  async load(produce) {
    this.#latest?.abort();
    this.#latest = new AbortController();
    const signal = AbortSignal.any([this.#lifetime, this.#latest.signal]);
    this.element.ariaBusy = true;
    const content = await produce(signal).catch((error) => [failure(error.message)]);
    if (signal.aborted) return;
    this.element.replaceChildren(...content.filter(Boolean));
    this.element.ariaBusy = false;
  }
}
