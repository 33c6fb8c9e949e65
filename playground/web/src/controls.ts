// The page's elements.

function find<T extends HTMLElement>(id: string, kind: new () => T): T {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`the page has no #${id}`);
  return element;
}

export const controls = {
  run: find("run", HTMLButtonElement),
  stop: find("stop", HTMLButtonElement),
  compare: find("compare", HTMLButtonElement),
  prove: find("prove", HTMLButtonElement),
  share: find("share", HTMLButtonElement),
  previous: find("previous", HTMLButtonElement),
  next: find("next", HTMLButtonElement),
  example: find("example", HTMLSelectElement),
  language: find("language", HTMLSelectElement),
  stage: find("stage", HTMLSelectElement),
  step: find("step", HTMLSelectElement),
  optimise: find("optimise", HTMLInputElement),
  input: find("input", HTMLTextAreaElement),
  status: find("status", HTMLElement),
  source: find("source", HTMLElement),
  printout: find("printout", HTMLElement),
  stepper: find("stepper", HTMLElement),
  output: find("output", HTMLElement),
};
