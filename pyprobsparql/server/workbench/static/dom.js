// Builds elements. A string among the children is always text, so data cannot become markup.

export const byId = (id) => document.getElementById(id);

export const html = (tag, attributes, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const remark = (...children) => html("p", { class: "remark" }, ...children);

export const failure = (message) => html("pre", { class: "error", role: "alert" }, message);

export const field = (title, control) => html("label", {}, html("span", {}, title), control);

/** A list to pick from. Each choice has a `title`. */
export function picker(choices, initial, onchange) {
  const option = (choice) => html("option", { selected: choice === initial }, choice.title);
  const chosen = () => choices[element.selectedIndex];
  const attributes = { onchange: () => onchange?.(chosen()) };
  const element = html("select", attributes, choices.map(option));
  return { element, chosen };
}

/** Replace an element's children, and give the focus to the control in the place of the one that had it. */
export function refill(element, children) {
  const controls = () => [...element.querySelectorAll("input, select, button")];
  const place = controls().indexOf(document.activeElement);
  element.replaceChildren(...children);
  if (place >= 0) (controls()[place] ?? controls().at(-1))?.focus();
}

export function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value === undefined || value === false) element.removeAttribute(name);
    else element.setAttribute(name, value === true ? "" : value);
  }
}

function fill(element, attributes, children) {
  set(element, attributes);
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}
