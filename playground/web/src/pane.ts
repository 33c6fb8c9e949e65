// An editor whose lines can be pointed at and lit up.

import { StreamLanguage, bracketMatching, syntaxHighlighting } from "@codemirror/language";
import { oCaml } from "@codemirror/legacy-modes/mode/mllike";
import { type Extension, StateEffect, StateField } from "@codemirror/state";
import {
  Decoration,
  type DecorationSet,
  EditorView,
  drawSelection,
  lineNumbers,
} from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";

/** The words that PCF adds to OCaml's. */
const KEYWORDS = /^(fix|ifz|fmatch|free|fail)\b/;

export const highlighting: Extension = [
  StreamLanguage.define({
    ...oCaml,
    token(stream, state) {
      const style = oCaml.token(stream, state);
      return style === "variable" && KEYWORDS.exec(stream.current())?.[0] === stream.current()
        ? "keyword"
        : style;
    },
  }),
  syntaxHighlighting(classHighlighter),
  bracketMatching(),
];

/** Classes for some lines. They move with the text. */
class Layer {
  readonly effect = StateEffect.define<DecorationSet>();
  readonly field = StateField.define<DecorationSet>({
    create: () => Decoration.none,
    update: (old, { effects, changes }) =>
      effects.find((effect): effect is StateEffect<DecorationSet> => effect.is(this.effect))
        ?.value ?? old.map(changes),
    provide: (field) => EditorView.decorations.from(field),
  });

  set(view: EditorView, lines: [line: number, name: string][]): void {
    const { doc } = view.state;
    const marks = lines
      .filter(([line]) => line <= doc.lines)
      .map(([line, name]) => Decoration.line({ class: name }).range(doc.line(line).from));
    view.dispatch({ effects: this.effect.of(Decoration.set(marks, true)) });
  }
}

export class Pane {
  readonly view: EditorView;
  /** Called with a line, from 1, when the mouse or the cursor comes to it. */
  onPoint: (line: number) => void = () => {};
  private links = new Layer();
  private changes = new Layer();

  constructor(parent: HTMLElement, label: string, extensions: Extension) {
    const point = (offset: number): void => this.onPoint(this.view.state.doc.lineAt(offset).number);
    this.view = new EditorView({
      parent,
      extensions: [
        lineNumbers(),
        drawSelection(),
        extensions,
        this.links.field,
        this.changes.field,
        EditorView.contentAttributes.of({ "aria-label": label }),
        EditorView.domEventHandlers({
          mousemove: (event, view) =>
            point(view.lineBlockAtHeight(event.clientY - view.documentTop).from),
        }),
        EditorView.updateListener.of(({ selectionSet, state }) => {
          // An editor cannot be changed while it is being updated.
          if (selectionSet)
            queueMicrotask(() =>
              point(Math.min(state.selection.main.head, this.view.state.doc.length)),
            );
        }),
      ],
    });
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  set text(insert: string) {
    if (insert !== this.text)
      this.view.dispatch({ changes: { from: 0, to: this.view.state.doc.length, insert } });
  }

  light(lines: number[]): void {
    this.links.set(
      this.view,
      lines.map((line) => [line, "linked"]),
    );
  }

  markChanges(lines: [line: number, name: string][]): void {
    this.changes.set(this.view, lines);
  }

  /** Scrolls this pane, and not the page, to the first of the lines, unless one is in sight. */
  reveal(lines: number[]): void {
    const { view } = this;
    const { scrollTop, clientHeight } = view.scrollDOM;
    const tops = lines
      .filter((line) => line <= view.state.doc.lines)
      .map((line) => view.lineBlockAt(view.state.doc.line(line).from).top);
    const isSeen = (top: number): boolean =>
      scrollTop <= top && top + view.defaultLineHeight <= scrollTop + clientHeight;
    if (tops[0] !== undefined && !tops.some(isSeen))
      view.scrollDOM.scrollTop = tops[0] - clientHeight / 4;
  }
}
