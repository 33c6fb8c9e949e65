// The pane beside the source, and the links between their lines.

import { standardKeymap } from "@codemirror/commands";
import { Compartment, EditorState } from "@codemirror/state";
import { keymap } from "@codemirror/view";
import { diffLines } from "diff";
import { Pane, highlighting } from "./pane";
import type { Printout } from "./protocol";

/** A comparison that takes longer is given up. */
const DIFF_MILLISECONDS = 300;

export class Pipeline {
  private pane: Pane;
  private syntax = new Compartment();
  private origins: Printout["origins"] = [];
  /** The source line that is lit. */
  private line = 0;

  constructor(
    private parent: HTMLElement,
    private source: Pane,
  ) {
    this.pane = new Pane(parent, "The program at this stage", [
      EditorState.readOnly.of(true),
      keymap.of(standardKeymap),
      this.syntax.of([]),
    ]);
    source.onPoint = (line) => {
      if (line !== this.line) this.pane.reveal(this.light([line]));
    };
    this.pane.onPoint = (line) => {
      const lines = this.origins.filter(([printed]) => printed === line).map(([, own]) => own);
      this.light(lines);
      source.reveal(lines);
    };
  }

  /** Takes lines of the source, and gives those that they became. */
  private light(lines: number[]): number[] {
    const printed = this.origins.filter(([, own]) => lines.includes(own)).map(([line]) => line);
    this.line = lines[0] ?? 0;
    this.source.light(printed.length === 0 ? [] : lines);
    this.pane.light(printed);
    return printed;
  }

  /** `isMl` says whether the text reads as ML does. */
  show({ text, origins }: Printout, isMl: boolean): void {
    this.parent.classList.remove("outdated");
    this.pane.view.dispatch({ effects: this.syntax.reconfigure(isMl ? highlighting : []) });
    this.pane.text = text;
    this.pane.markChanges([]);
    this.origins = origins;
    this.pane.reveal(this.light(this.line === 0 ? [] : [this.line]));
  }

  /** With what a pass has removed struck out, and what it has added in colour. */
  showChange(before: string, after: Printout): void {
    const parts = diffLines(before, after.text, { timeout: DIFF_MILLISECONDS });
    if (parts === undefined) return this.show(after, true);
    const marks: [number, string][] = [];
    // For each line of `after`, where it is shown.
    const places = [0];
    let line = 0;
    for (const { count, added, removed } of parts) {
      for (let left = count; left > 0; left--) {
        line += 1;
        if (!removed) places.push(line);
        if (added || removed) marks.push([line, added ? "added" : "removed"]);
      }
    }
    const origins = after.origins.map(([printed, own]): [number, number] => [
      places[printed] ?? line,
      own,
    ]);
    this.show({ text: parts.map((part) => part.value).join(""), origins }, true);
    this.pane.markChanges(marks);
    this.pane.reveal(marks.map(([marked]) => marked));
  }

  /** The source has an error, so what is shown is of an earlier text. */
  fade(): void {
    this.parent.classList.add("outdated");
    this.origins = [];
    this.light([]);
  }
}
