// The project's own examples.

import { LANGUAGES, type Program } from "./protocol";

const files = import.meta.glob<string>("../../../examples/*.{pcf,ml,lpcf,in}", {
  query: "?raw",
  import: "default",
  eager: true,
});

export const examples = new Map<string, Omit<Program, "optimise">>();

for (const [path, source] of Object.entries(files)) {
  const language = LANGUAGES.find((extension) => path.endsWith(`.${extension}`));
  const input = files[path.replace(/\w+$/, "in")] ?? "";
  if (language) examples.set(path.slice(path.lastIndexOf("/") + 1), { source, language, input });
}
