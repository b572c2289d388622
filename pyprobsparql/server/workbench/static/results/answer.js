// Runs a request, and fills the lower half of the page with what came of it.

import { byId, failure, html, remark } from "../dom.js";
import { menuItem, startMenu } from "../menu.js";
import { duration, whole } from "../numbers.js";
import { datasetPrefixes, query, reportOf, setup, update } from "../server.js";
import { formOf } from "../sparql.js";
import { download, formatsFor } from "./download.js";
import { outcome } from "./outcome.js";
import { noticesView, statsView, warningsView } from "./reports.js";
import { readTable } from "./table.js";
import { startTabs } from "./tabs.js";

const fill = (id, ...children) => byId(id).replaceChildren(...children);

export class Answer {
  #page;
  #selectTab;
  #task = null;
  #explaining = null;
  #shown = null;

  /** The page gives `request()` and `describe(term)`, and hears `onError` and `onUpdate`. */
  constructor(page) {
    this.#page = page;
    this.#selectTab = startTabs((name) => name === "plan" && this.#explain());
    startMenu("download", () =>
      formatsFor(this.#shown.table).map((format) =>
        menuItem([html("b", {}, format.title), html("small", {}, format.note)], () =>
          this.#download(format),
        ),
      ),
    );
    byId("cancel").onclick = () => this.cancel();
    this.show(remark("Run the query, or pick one of the examples."));
  }

  /** Clear the last answer away, and show this in its place. */
  show(content) {
    this.#shown?.lifetime.abort();
    this.#shown = null;
    byId("download").disabled = true;
    byId("warning-count").hidden = byId("notice-count").hidden = true;
    fill("status");
    fill("results", ...[content].flat());
    fill("warnings", remark("The warnings of a run appear here."));
    fill("notices", remark("The notices of a run appear here."));
    fill("stats", remark("The counters of a run appear here."));
    this.#selectTab("results");
  }

  cancel() {
    this.#task?.abort(); // the server stops working for a client that has left
  }

  async run() {
    // Run again, an update that is under way might be applied twice.
    if (this.#task?.writes) return;
    const request = this.#page.request();
    const writes = formOf(request.text) === "update";
    const started = performance.now();
    this.#page.onError(request, "");
    await this.#perform({
      writes,
      progress: () => `Running… ${Math.floor((performance.now() - started) / 1000)} s`,
      work: async (signal) => {
        const response = await (writes ? update : query)(request, signal);
        const table = writes ? null : await readTable(response);
        const elapsed = performance.now() - response.sentAt;
        const prefixes = table?.length ? await datasetPrefixes(request.dataset, signal) : new Map();
        signal.throwIfAborted();
        this.#present(request, table, prefixes, elapsed);
        if (writes) this.#page.onUpdate();
        this.#report(reportOf(response));
      },
      onFailure: (error) => {
        if (error.name === "AbortError") {
          const caveat = " Unless it had just finished, the update changed nothing.";
          this.show(remark("Cancelled.", writes && caveat));
        } else {
          this.show(failure(error.message));
          this.#page.onError(request, error.message);
        }
      },
    });
  }

  /** One task runs at a time, and can be cancelled. One that was replaced says nothing more. */
  async #perform({ writes, progress, work, onFailure }) {
    this.cancel();
    const task = (this.#task = Object.assign(new AbortController(), { writes }));
    const tell = () => {
      if (byId("status").textContent !== progress()) fill("status", progress());
    };
    const clock = setInterval(tell, 200);
    tell();
    this.#setBusy(true);
    try {
      await work(task.signal);
    } catch (error) {
      if (this.#task === task) onFailure(error);
    }
    clearInterval(clock);
    if (this.#task !== task) return;
    this.#task = null;
    this.#setBusy(false);
  }

  #setBusy(busy) {
    if (document.activeElement === byId("cancel")) byId("run").focus();
    byId("cancel").hidden = !busy;
    byId("download").ariaDisabled = busy; // unlike `disabled`, this lets it keep the focus
    byId("answer").classList.toggle("busy", busy);
    byId("results").ariaBusy = busy;
  }

  #present(request, table, prefixes, elapsed) {
    const lifetime = new AbortController();
    const { describe } = this.#page;
    const { signal } = lifetime;
    const { content, summary } = outcome(request, table, { prefixes, describe, signal });
    this.show(content);
    this.#shown = { request, table, lifetime };
    byId("download").disabled = !table;
    const source = setup.datasets.length > 1 ? ` · ${request.dataset.name}` : "";
    fill("status", `${summary} in ${duration(elapsed)}${source}`);
  }

  #report({ warnings, notices, stats }) {
    fill("warnings", warningsView(warnings));
    fill("notices", noticesView(notices));
    fill("stats", statsView(stats));
    const missing = "A function was undefined in places, so rows or values may be missing.";
    this.#announce("notice", notices, "This answer may mislead.", "Read why");
    this.#announce("warning", warnings, missing, "See why");
  }

  /** Count the warnings or the notices on their tab, and lead there from above the results. */
  #announce(noun, kinds, text, invitation) {
    if (!kinds.length) return;
    fill(`${noun}-count`, whole(kinds.reduce((sum, { count }) => sum + count, 0)));
    byId(`${noun}-count`).hidden = false;
    const onclick = () => this.#selectTab(`${noun}s`);
    const more = html("button", { class: "quiet", onclick }, invitation);
    byId("results").prepend(html("p", { class: `${noun} banner` }, text, more));
  }

  /** The plan is of the text in the editor, which need not have been run. */
  async #explain() {
    this.#explaining?.abort();
    const { signal } = (this.#explaining = new AbortController());
    const request = this.#page.request();
    if (!request.dataset || formOf(request.text) === "update") {
      return fill("plan", remark("Only a query has a plan."));
    }
    fill("plan");
    try {
      const response = await query(request, signal, { explain: true });
      fill("plan", html("pre", { class: "report" }, await response.text()));
    } catch (error) {
      if (signal.aborted) return;
      fill("plan", failure(error.message));
      this.#page.onError(request, error.message);
    }
  }

  async #download(format) {
    if (this.#task) return;
    const status = byId("status").textContent;
    let done = "";
    await this.#perform({
      progress: () => `Preparing the file… ${done}`,
      work: async (signal) => {
        const onProgress = (share) => (done = `${Math.round(100 * share)}%`);
        await download(this.#shown, format, signal, onProgress);
        fill("status", status);
      },
      onFailure({ name, message }) {
        fill("status", status);
        if (name === "AbortError") return;
        byId("results").prepend(failure(`The download failed: ${message}`));
      },
    });
  }
}
