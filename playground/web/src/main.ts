// Joins the page's parts.

import { defaultKeymap, history as undoHistory, historyKeymap } from "@codemirror/commands";
import { lintKeymap, setDiagnostics } from "@codemirror/lint";
import { EditorView, keymap } from "@codemirror/view";
import { act, showProblems, stop } from "./actions";
import { Compiler, Stopped, loaded } from "./compiler";
import { controls } from "./controls";
import { examples } from "./examples";
import { type Shared, decode, encode } from "./link";
import { Pane, highlighting } from "./pane";
import { Pipeline } from "./pipeline";
import { underline } from "./problems";
import type { Program } from "./protocol";

const PAUSE_IN_TYPING = 200;
const FIRST_EXAMPLE = "power.pcf";
const ML_STAGES = ["flat", "core", "specialised", "cps", "closed", "hoisted"];

const compiler = new Compiler();
const source = new Pane(controls.source, "Source code", [
  highlighting,
  undoHistory(),
  // Ctrl+Enter is left to the page, and Tab to the browser.
  keymap.of([
    { key: "Mod-Enter", run: () => true },
    ...defaultKeymap,
    ...historyKeymap,
    ...lintKeymap,
  ]),
  EditorView.updateListener.of(({ docChanged }) => docChanged && refreshSoon()),
]);
const pipeline = new Pipeline(controls.printout, source);
let timer: number | undefined;

function current(): Shared {
  return {
    source: source.text,
    language: controls.language.value as Program["language"],
    input: controls.input.value,
    optimise: controls.optimise.checked,
    stage: controls.stage.value,
  };
}

function open(shared: Shared): void {
  source.text = shared.source;
  controls.language.value = shared.language;
  controls.input.value = shared.input;
  controls.optimise.checked = shared.optimise;
  controls.stage.value = shared.stage;
  void refresh();
}

async function showStage(program: Shared): Promise<void> {
  if (program.stage !== "passes") {
    return pipeline.show(
      await compiler.ask({ ...program, action: "stage" }),
      ML_STAGES.includes(program.stage),
    );
  }
  const wanted = Math.max(controls.step.selectedIndex, 0);
  const { names, step, before, after } = await compiler.ask({
    ...program,
    action: "pass",
    step: wanted,
  });
  controls.step.replaceChildren(...names.map((name, index) => new Option(`${index + 1}. ${name}`)));
  controls.step.selectedIndex = step;
  pipeline.showChange(before ?? after.text, after);
}

async function refresh(): Promise<void> {
  clearTimeout(timer);
  const flat = controls.stage.options[0]!;
  flat.disabled = controls.language.value !== "lpcf";
  if (controls.stage.value === "" || (flat.disabled && flat.selected))
    controls.stage.value = "core";
  controls.stepper.hidden = controls.stage.value !== "passes";
  const [program, text] = [current(), source.view.state.doc];
  void remember();
  try {
    const problems = await compiler.ask({ ...program, action: "check" });
    if (!source.view.state.doc.eq(text)) return;
    source.view.dispatch(
      setDiagnostics(
        source.view.state,
        problems.flatMap((problem) => underline(problem, text)),
      ),
    );
    showProblems(problems);
    if (problems.some((problem) => problem.severity === "error")) pipeline.fade();
    else await showStage(program);
  } catch (error) {
    if (!(error instanceof Stopped))
      pipeline.show({ text: (error as Error).message, origins: [] }, false);
  }
}

function refreshSoon(): void {
  clearTimeout(timer);
  timer = window.setTimeout(() => void refresh(), PAUSE_IN_TYPING);
}

/** The address always holds the program, so a reload loses nothing. */
async function remember(): Promise<void> {
  history.replaceState(null, "", await encode(current()));
}

async function share(): Promise<void> {
  await remember();
  try {
    await navigator.clipboard.writeText(location.href);
    controls.status.textContent = "The link is copied";
  } catch {
    controls.status.textContent = "The link is in the address bar";
  }
}

function openExample(name: string): void {
  open({ ...current(), ...examples.get(name) });
}

async function followLink(): Promise<void> {
  try {
    if (location.hash === "") openExample(FIRST_EXAMPLE);
    else open(await decode(location.hash));
  } catch {
    controls.status.textContent = "This link is damaged, or cut short";
  }
}

function stepBy(distance: number): void {
  const { step } = controls;
  step.selectedIndex = Math.min(Math.max(step.selectedIndex + distance, 0), step.length - 1);
  void refresh();
}

for (const action of ["run", "compare", "prove"] as const) {
  controls[action].onclick = () => void act(action, current());
}
for (const name of ["language", "stage", "step", "optimise"] as const) {
  controls[name].onchange = () => void refresh();
}
controls.example.append(...[...examples.keys()].map((name) => new Option(name)));
controls.example.onchange = () => openExample(controls.example.value);
controls.input.oninput = refreshSoon;
controls.stop.onclick = stop;
controls.share.onclick = () => void share();
controls.previous.onclick = () => stepBy(-1);
controls.next.onclick = () => stepBy(1);
window.onhashchange = () => void followLink();
window.onkeydown = (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) controls.run.click();
};

const loading = controls.status.textContent;
loaded.then(
  () =>
    controls.status.textContent === loading &&
    (controls.status.textContent = "Point at a line to see what it becomes"),
  () => (controls.status.textContent = "The compiler could not be loaded"),
);
void followLink();
