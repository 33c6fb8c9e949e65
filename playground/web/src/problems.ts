// The compiler's errors and warnings, as the editor wants them.

import type { Diagnostic } from "@codemirror/lint";
import type { Text } from "@codemirror/state";
import type { Position, Problem, Range } from "./protocol";

export function underline(problem: Problem, text: Text): Diagnostic[] {
  const offset = ({ line, column }: Position): number => {
    const found = text.line(Math.min(line, text.lines));
    return found.from + [...found.text].slice(0, column - 1).join("").length;
  };
  const span = ({ start, end }: Range): { from: number; to: number } => ({
    from: offset(start),
    to: offset(end),
  });
  const [place, ...others] = problem.places;
  const changes = problem.edits.map((edit) => ({ ...span(edit), insert: edit.text }));
  const main: Diagnostic = {
    ...(place ? span(place) : { from: 0, to: 0 }),
    severity: problem.severity,
    message: [problem.message, place?.label, ...problem.help].filter(Boolean).join("\n"),
    actions:
      changes.length === 0
        ? []
        : [{ name: "Fix", apply: (view) => view.state.doc.eq(text) && view.dispatch({ changes }) }],
  };
  return [
    main,
    ...others.map((other): Diagnostic => ({
      ...span(other),
      severity: "info",
      message: other.label,
    })),
  ];
}
