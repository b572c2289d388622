// Puts the page together.

import { byId, failure, html, remark } from "./dom.js";
import { Editor } from "./editor/editor.js";
import { forgetVocabulary, vocabularyOf } from "./editor/vocabulary.js";
import { forgetLink, readLink, share } from "./link.js";
import { recall, remember } from "./memory.js";
import { menuItem, startMenu } from "./menu.js";
import { closePanel } from "./panel/panel.js";
import { showReference } from "./panel/reference.js";
import { forgetQuestions, showQuestions } from "./questions/questions.js";
import { Answer } from "./results/answer.js";
import { setup } from "./server.js";
import { formOf } from "./sparql.js";
import { startSplitter } from "./splitter.js";
import { startTheme } from "./theme.js";
import { startUploads, takesUploads } from "./upload.js";

const datasetNames = setup.datasets.map(({ name }) => name);
const dataset = () => setup.datasets[byId("dataset").selectedIndex];
const request = () => ({ dataset: dataset(), text: editor.text, strategy: byId("strategy").value });

const editor = new Editor({
  text: recall("draft") ?? setup.starters[0],
  vocabulary: () => vocabularyOf(dataset()),
  onChange({ typed }) {
    refresh();
    forgetLink(editor.text);
    if (typed) remember("draft", editor.text); // a link or an example does not cost the draft
  },
});

const answer = new Answer({
  request,
  describe: (term) => load(`DESCRIBE ${term.source}\n`),
  onError: ({ text }, message) => text === editor.text && editor.showError(message),
  onUpdate: written,
});

/** After a table has been `imported`, the questions that fit it come next. */
function written(imported) {
  forgetVocabulary();
  forgetQuestions();
  if (imported) showQuestions(dataset(), load, imported);
}

function refresh() {
  byId("run").textContent = formOf(editor.text) === "update" ? "Run update" : "Run";
  byId("run").disabled = byId("share").disabled = byId("questions").disabled = !dataset();
  byId("upload").hidden = !takesUploads(dataset());
}

/** Put a text in the editor, and run it if it only reads. */
function load(text) {
  editor.text = text;
  if (formOf(editor.text) === "update") {
    answer.show(remark("This is an update, and it has not been run. Read it before you run it."));
  } else if (dataset()) {
    answer.run();
  }
}

function followLink() {
  const link = readLink();
  if (!link) return;
  const unknown = [
    ["dataset", datasetNames],
    ["strategy", setup.strategies],
  ].filter(([name, choices]) => link[name] && !choices.includes(link[name]));
  if (unknown.length) {
    editor.text = link.text;
    const missing = unknown.map(([name]) => `${name} ${link[name]}`).join(" and no ");
    return answer.show(failure(`The link was not run: this server has no ${missing}.`));
  }
  byId("dataset").value = link.dataset || byId("dataset").value;
  byId("strategy").value = link.strategy || setup.strategy;
  load(link.text);
}

function examples() {
  const item = (tag, question, text) =>
    menuItem([tag && html("b", {}, tag), question], () => load(text));
  return [
    html("h2", {}, "On any dataset"),
    ...setup.starters.map((text) => item("", text.match(/# (.*)/)[1], text)),
    html("h2", {}, "On the demo graph"),
    ...setup.examples.map(({ name, question, text }) => item(name, question, text)),
  ];
}

function fillPicker(id, choices, chosen) {
  byId(id).append(
    ...choices.map((choice) => html("option", { selected: choice === chosen }, choice)),
  );
}

function press(event) {
  if (document.querySelector("dialog[open], :popover-open")) return;
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    byId("run").click();
  } else if (event.key === "Escape" && !event.defaultPrevented && !closePanel()) {
    answer.cancel();
  }
}

byId("version").textContent = setup.version;
fillPicker("dataset", datasetNames, recall("dataset"));
fillPicker("strategy", setup.strategies, setup.strategy);
byId("dataset").onchange = () => {
  remember("dataset", dataset().name);
  refresh();
};
byId("run").onclick = () => answer.run();
byId("share").onclick = () => share(request());
byId("questions").onclick = () => showQuestions(dataset(), load);
byId("functions").onclick = showReference;
addEventListener("keydown", press);
addEventListener("hashchange", followLink);
startTheme();
startSplitter();
startMenu("examples", examples);
startUploads(dataset, written);
refresh();
if (!dataset()) answer.show(remark("This server has no dataset to query."));
followLink();
if (matchMedia("(pointer: fine)").matches) editor.focus();
