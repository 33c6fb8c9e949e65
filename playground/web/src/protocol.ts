// What the page asks of the compiler, and what it answers. `playground/src` is the other side.

export const LANGUAGES = ["pcf", "ml", "lpcf"] as const;

export interface Program {
  source: string;
  language: (typeof LANGUAGES)[number];
  input: string;
  optimise: boolean;
}

/** Both count from 1, and a column counts code points. */
export interface Position {
  line: number;
  column: number;
}

export interface Range {
  start: Position;
  end: Position;
}

export interface Problem {
  severity: "error" | "warning";
  message: string;
  places: (Range & { label: string })[];
  help: string[];
  edits: (Range & { text: string })[];
  rendered: string;
}

export interface Printout {
  text: string;
  origins: [printedLine: number, sourceLine: number][];
}

export interface Verdict {
  name: string;
  verdict: "agrees" | "differs" | "inconclusive" | "proved" | "not proved";
  details: string[];
}

export interface Answers {
  check: Problem[];
  run: { status: number; report: string };
  compare: Verdict[];
  prove: Verdict[];
  stage: Printout;
  pass: { names: string[]; step: number; before: string | null; after: Printout };
}

export type Request<Action = keyof Answers> = Program & {
  action: Action;
  stage?: string;
  step?: number;
};

export type Reply = { output: string } | { answer: unknown } | { error: string };
