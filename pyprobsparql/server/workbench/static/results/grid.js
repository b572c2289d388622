// The table of results. Only the rows in view exist as elements, and only their curves are fetched.

import { html, set } from "../dom.js";
import { resolved, whole } from "../numbers.js";
import { budgetOf } from "./budgets.js";
import { cellContent } from "./cells.js";
import { Ruler, domainsOf } from "./ruler.js";
import { Sketches } from "./sketches.js";
import { isDistribution, isNumber } from "./terms.js";

const ROW = 38; // pixels
const OVERSCAN = 4;
const SAMPLED_ROWS = 60;
const TALLEST = 8e6; // a browser caps an element's height, so a longer table scrolls faster

const clamp = (x, lo, hi) => Math.max(lo, Math.min(x, hi));

export class Grid {
  #table;
  #label;
  #unitOf;
  #onOpen;
  #sketches;
  #rulers;
  #notes;
  #body = html("div", { role: "rowgroup" });
  #rows = new Map();
  #cursor = { row: 0, column: 0 };
  #frame = 0;

  /** `onOpen(row, column, byKey)` hears of a chosen cell. `signal` ends the grid's work. */
  constructor(table, { label, unitOf, onOpen, signal }) {
    this.#table = table;
    this.#label = label;
    this.#unitOf = unitOf;
    this.#onOpen = onOpen;
    this.#sketches = new Sketches(signal, () => this.#redraw());
    this.#rulers = table.columns.map(() => new Ruler());
    this.#notes = table.columns.map(() => html("small", { title: "The axis of the curves below" }));

    const sample = Array.from({ length: Math.min(table.length, SAMPLED_ROWS) }, (_, i) =>
      table.row(i),
    );
    const samples = table.columns.map((_, i) => sample.map((row) => row[i]).filter(Boolean));
    const canvas = html("div", { class: "canvas", role: "presentation" }, this.#body);
    this.element = html(
      "div",
      {
        class: "grid",
        role: "grid",
        tabindex: 0,
        "aria-label": "Results",
        "aria-rowcount": table.length + 1,
        onscroll: () => this.#redraw(),
        onkeydown: (event) => this.#press(event),
      },
      this.#header(samples),
      canvas,
    );
    const hasUnit = (i) => sample.some((row) => unitOf(row, i));
    const widths = samples.map((terms, i) => this.#width(table.columns[i], terms, hasUnit(i)));
    const { style } = this.element;
    style.setProperty("--row", `${ROW}px`);
    style.setProperty("--columns", [`${whole(table.length).length + 3}ch`, ...widths].join(" "));
    canvas.style.height = `${Math.min(table.length * ROW, TALLEST)}px`;

    const observer = new ResizeObserver(() => this.#redraw());
    observer.observe(this.element);
    signal.addEventListener("abort", () => observer.disconnect());
  }

  #header(samples) {
    const heading = (name, i) =>
      html(
        "div",
        {
          role: "columnheader",
          class: samples[i].length > 0 && samples[i].every(isNumber) && "number",
        },
        html("b", { title: name }, name),
        this.#notes[i],
      );
    return html(
      "div",
      { role: "row", class: "header", "aria-rowindex": 1 },
      html("div", { role: "columnheader", "aria-label": "Row" }),
      this.#table.columns.map(heading),
    );
  }

  /** A column is as wide as its first cells ask. Text gives way when there is too little room. */
  #width(name, terms, hasUnit) {
    if (hasUnit && terms.some(isDistribution)) return "minmax(19.5rem, 30rem)";
    if (terms.some(isDistribution) || terms.some(budgetOf)) return "minmax(15.5rem, 30rem)";
    const longest = Math.max(name.length, ...terms.map((term) => this.#label(term).length));
    const wanted = Math.min(longest, 80) + 4;
    return `minmax(${Math.min(wanted, terms.every(isNumber) ? 24 : 18)}ch, ${wanted + 2}ch)`;
  }

  /** The height in view, and how many pixels of rows go by for each pixel of scrolling. */
  #geometry() {
    const height = this.element.clientHeight - ROW;
    const full = this.#table.length * ROW;
    return { height, speed: full > TALLEST ? (full - height) / (TALLEST - height) : 1 };
  }

  #redraw() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      this.#draw();
    });
  }

  #draw() {
    const { height, speed } = this.#geometry();
    const { scrollTop } = this.element;
    const offset = scrollTop * speed;
    const first = Math.max(Math.floor(offset / ROW) - OVERSCAN, 0);
    const end = Math.min(Math.ceil((offset + height) / ROW) + OVERSCAN, this.#table.length);

    const rows = new Map();
    for (let i = first; i < end; i++) rows.set(i, this.#rows.get(i) ?? this.#row(i));
    if (rows.size !== this.#rows.size || !this.#rows.has(first) || !this.#rows.has(end - 1)) {
      this.#body.replaceChildren(...[...rows.values()].map(({ element }) => element));
    }
    this.#rows = rows;
    this.#body.style.top = `${scrollTop - offset + first * ROW}px`;

    const cells = [...rows.values()].flatMap((row) => row.cells);
    this.#drawCurves(cells.filter(({ term }) => isDistribution(term)));
    const current = rows.get(this.#cursor.row)?.cells[this.#cursor.column]?.element;
    for (const { element } of cells) element.ariaSelected = element === current;
    set(this.element, { "aria-activedescendant": current?.id });
  }

  #drawCurves(cells) {
    for (const { term, column } of cells) this.#rulers[column].add(this.#sketches.get(term));
    const domains = domainsOf(this.#rulers);
    domains.forEach((domain, i) => {
      this.#notes[i].textContent = domain?.map((x) => resolved(x, domain.step)).join(" to ") ?? "";
    });
    for (const cell of cells) {
      const [sketch, domain] = [this.#sketches.get(cell.term), domains[cell.column]];
      if (cell.sketch === sketch && cell.axis === String(domain)) continue;
      Object.assign(cell, { sketch, axis: String(domain) });
      cell.element.replaceChildren(cellContent(cell.term, { sketch, domain, unit: cell.unit }));
    }
    this.#sketches.want(cells.map(({ term }) => term));
  }

  #row(row) {
    const terms = this.#table.row(row);
    const cells = this.#table.columns.map((_, column) => {
      const term = terms[column];
      const onclick = () => {
        this.#move(row, column);
        if (getSelection().isCollapsed) this.#onOpen(row, column, false);
      };
      const attributes = { role: "gridcell", id: `cell-${row}-${column}`, onclick };
      const element = html("div", attributes, cellContent(term, { label: this.#label }));
      return { term, column, element, unit: this.#unitOf(terms, column) };
    });
    const element = html(
      "div",
      { role: "row", "aria-rowindex": row + 2 },
      html("div", { role: "rowheader" }, whole(row + 1)),
      cells.map((cell) => cell.element),
    );
    return { element, cells };
  }

  #move(row, column) {
    row = clamp(row, 0, this.#table.length - 1);
    column = clamp(column, 0, this.#table.columns.length - 1);
    this.#cursor = { row, column };
    const { element } = this;
    const { height, speed } = this.#geometry();
    const least = Math.ceil(((row + 1) * ROW - height) / speed);
    element.scrollTop = clamp(element.scrollTop, least, Math.floor((row * ROW) / speed));
    const { offsetLeft, offsetWidth } = element.firstChild.children[column + 1];
    const shown = Math.max(element.scrollLeft, offsetLeft + offsetWidth - element.clientWidth);
    element.scrollLeft = column ? Math.min(shown, offsetLeft) : 0;
    this.#redraw();
  }

  #press(event) {
    const { row, column } = this.#cursor;
    const page = Math.max(Math.floor(this.#geometry().height / ROW), 1);
    const target = {
      ArrowUp: [row - 1, column],
      ArrowDown: [row + 1, column],
      ArrowLeft: [row, column - 1],
      ArrowRight: [row, column + 1],
      PageUp: [row - page, column],
      PageDown: [row + page, column],
      Home: [0, column],
      End: [Infinity, column],
    }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (target) this.#move(...target);
    else if (event.key === "Enter" || event.key === " ") this.#onOpen(row, column, true);
    else return;
    event.preventDefault();
  }
}
