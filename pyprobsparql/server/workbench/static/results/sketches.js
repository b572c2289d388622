// Fetches the small curves of the cells in view, one request at a time, and keeps the latest.

import { batchOf, figures } from "../server.js";

const BATCH = 64;
const KEPT = 4000;

export class Sketches {
  #known = new Map();
  #wanted = [];
  #busy = false;
  #signal;
  #onArrival;

  constructor(signal, onArrival) {
    this.#signal = signal;
    this.#onArrival = onArrival;
  }

  /** The sketch or its `error`, once the server has answered. */
  get(literal) {
    return this.#known.get(literal.source);
  }

  /** These replace the literals that were wanted before: what has scrolled past is not fetched. */
  want(literals) {
    this.#wanted = [...new Map(literals.map((literal) => [literal.source, literal])).values()];
    // A request that failed is tried again once its cells have left the view and come back.
    const inView = new Set(literals.map(({ source }) => source));
    for (const [source, { passing }] of this.#known) {
      if (passing && !inView.has(source)) this.#known.delete(source);
    }
    if (!this.#busy) this.#fetch();
  }

  async #fetch() {
    this.#busy = true;
    while (!this.#signal.aborted) {
      const missing = this.#wanted.filter((literal) => !this.get(literal));
      const batch = batchOf(missing, BATCH);
      if (!batch.length) break;
      const sketches = await figures("sketches", batch, {}, this.#signal).catch(({ message }) =>
        batch.map(() => ({ error: message, passing: true })),
      );
      batch.forEach(({ source }, i) => this.#known.set(source, sketches[i]));
      for (const oldest of this.#known.keys()) {
        if (this.#known.size <= KEPT) break;
        this.#known.delete(oldest);
      }
      this.#onArrival();
    }
    this.#busy = false;
  }
}
