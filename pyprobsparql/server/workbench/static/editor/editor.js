// The query editor, on CodeMirror.

import { acceptCompletion, closeBrackets, closeBracketsKeymap } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap, isolateHistory } from "@codemirror/commands";
import { bracketMatching } from "@codemirror/language";
import { lintGutter, setDiagnostics } from "@codemirror/lint";
import {
  EditorView,
  drawSelection,
  highlightActiveLine,
  highlightSpecialChars,
  keymap,
  lineNumbers,
  tooltips,
} from "@codemirror/view";
import { byId } from "../dom.js";
import { tokens } from "../sparql.js";
import { completion } from "./completion.js";
import { help, showKeys } from "./help.js";
import { highlighting } from "./highlighting.js";

// A scroll event that comes between an edit and its MutationObserver makes CodeMirror read the edit
// with the old cursor. After any listener, even an empty one, the browser runs observers at once.
const promptEdits = EditorView.domEventObservers({ input() {} });

export class Editor {
  #view;

  constructor({ text, vocabulary, onChange }) {
    this.#view = new EditorView({
      parent: byId("editor"),
      doc: text,
      extensions: [
        EditorView.cspNonce.of(document.querySelector("script[nonce]").nonce),
        EditorView.contentAttributes.of({ "aria-label": "SPARQL query or update" }),
        EditorView.updateListener.of(({ docChanged, transactions }) => {
          if (!docChanged) return;
          this.#mark([]);
          onChange({ typed: !transactions[0].isUserEvent("load") });
        }),
        // Tab does not indent, so that it leads out of the editor. The page handles Ctrl-Enter.
        keymap.of([
          { key: "Mod-Enter", run: () => true },
          { key: "Tab", run: acceptCompletion },
          ...closeBracketsKeymap,
          ...defaultKeymap,
          ...historyKeymap,
        ]),
        promptEdits,
        lintGutter(),
        lineNumbers(),
        history(),
        drawSelection(),
        highlightActiveLine(),
        highlightSpecialChars({ addSpecialChars: /\u00a0/ }),
        bracketMatching(),
        closeBrackets(),
        tooltips({ parent: document.body }),
        highlighting,
        completion(vocabulary),
        help,
      ],
    });
    showKeys();
  }

  get text() {
    return this.#view.state.doc.toString();
  }

  /** Undo brings the earlier text back. */
  set text(insert) {
    this.#view.dispatch({
      changes: { from: 0, to: this.#view.state.doc.length, insert },
      selection: { anchor: 0 },
      userEvent: "load",
      annotations: isolateHistory.of("full"),
      scrollIntoView: true,
    });
  }

  focus() {
    this.#view.focus();
  }

  /** Mark the place that a message of the server's begins with, or else nothing. */
  showError(message = "") {
    const [, row, column, reason] = message.match(/^line (\d+), column (\d+): (.*)/) ?? [];
    const { doc } = this.#view.state;
    if (!reason || row > doc.lines) return this.#mark([]);
    const line = doc.line(Number(row));
    const start = [...line.text].slice(0, column - 1).join("").length; // it counts code points
    const [token = { to: start }] = tokens(line.text, start);
    const from = line.from + start;
    this.#mark([{ from, to: line.from + token.to, severity: "error", message: reason }]);
    this.#view.dispatch({ selection: { anchor: from }, scrollIntoView: true });
  }

  #mark(diagnostics) {
    this.#view.dispatch(setDiagnostics(this.#view.state, diagnostics));
  }
}
