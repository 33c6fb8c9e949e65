// Run, Compare, Prove and Stop, and the pane that they write to.

import { Compiler, Stopped } from "./compiler";
import { controls } from "./controls";
import type { Problem, Program, Verdict } from "./protocol";

type Action = "run" | "compare" | "prove";

const BUSY = { run: "Running…", compare: "Comparing the stages…", prove: "Proving…" };

/** Its own worker, so that errors and stages keep up while a program runs. */
const compiler = new Compiler();
let latest = 0;
let showsProblems = true;

function write(text: string, style = ""): void {
  const { output } = controls;
  output.append(
    Object.assign(document.createElement("span"), { textContent: text, className: style }),
  );
  if (!showsProblems) output.scrollTop = output.scrollHeight;
}

/** Errors replace what is there, unless a program is running. Once they are mended, they go. */
export function showProblems(problems: Problem[]): void {
  const hasErrors = problems.some((problem) => problem.severity === "error");
  if (!controls.stop.disabled || !(hasErrors || showsProblems)) return;
  showsProblems = true;
  controls.output.replaceChildren();
  for (const { rendered, severity } of problems)
    write(`${rendered}\n\n`, severity === "error" ? "bad" : "");
}

function tabulate(rows: Verdict[], success: string): string {
  const isGood = (row: Verdict): boolean => row.verdict === "agrees" || row.verdict === "proved";
  for (const row of rows) {
    write(row.name.padEnd(20));
    write(`${row.verdict}\n`, isGood(row) ? "good" : "bad");
    for (const line of row.details) write(`  ${line}\n`);
  }
  const worst = rows.find((row) => !isGood(row));
  return worst ? `${worst.name}: ${worst.verdict}` : success;
}

/** Gives a summary. */
async function carryOut(action: Action, program: Program): Promise<string> {
  if (action !== "run") {
    const success =
      action === "prove" ? "Every step from Core to Cminor is proved" : "Every stage agrees";
    return tabulate(await compiler.ask({ ...program, action }), success);
  }
  const { status, report } = await compiler.ask({ ...program, action }, write);
  write(report, "bad");
  return status === 0 ? "Finished" : `Ended with status ${status}`;
}

export async function act(action: Action, program: Program): Promise<void> {
  const own = ++latest;
  showsProblems = false;
  controls.output.replaceChildren();
  controls.status.textContent = BUSY[action];
  controls.stop.disabled = false;
  const summary = await carryOut(action, program).catch((error: Error) => {
    if (error instanceof Stopped) return "Stopped";
    showsProblems = true;
    write(error.message, "bad");
    return "The program was not accepted";
  });
  if (own !== latest) return;
  controls.status.textContent = summary;
  if (document.activeElement === controls.stop) controls.run.focus();
  controls.stop.disabled = true;
}

export function stop(): void {
  compiler.stop();
}
