// Runs the compiler, off the page's thread.

import type { Reply, Request } from "./protocol";

interface Exports {
  memory: WebAssembly.Memory;
  reserve(length: number): number;
  respond(): void;
}

const [ANSWER, OUTPUT] = [0, 1];
/** The page is sent output no more often than this, and no more of it than it can show. */
const OUTPUT_INTERVAL = 50;
const MOST_OUTPUT = 1 << 20;
/** An instance never gives memory back, so one that has grown this large is dropped. */
const MOST_KEPT = 256 << 20;

let instance: Exports | undefined;

function reply(message: Reply): void {
  postMessage(message);
}

class Output {
  private decoder = new TextDecoder();
  private pending = "";
  private room = MOST_OUTPUT;
  private sent = 0;

  add(bytes: Uint8Array): void {
    if (this.room < 0) return;
    this.pending += this.decoder.decode(bytes.subarray(0, this.room), { stream: true });
    this.room -= bytes.length;
    if (this.room < 0) this.pending += "\n[The rest of the output is not shown.]\n";
  }

  send(now = Infinity): void {
    if (this.pending === "" || now - this.sent < OUTPUT_INTERVAL) return;
    reply({ output: this.pending });
    [this.pending, this.sent] = ["", now];
  }
}

let output = new Output();
let panic: string | undefined;

const imports = {
  send(channel: number, start: number, length: number): void {
    const bytes = new Uint8Array(instance!.memory.buffer, start >>> 0, length >>> 0);
    if (channel === OUTPUT) return output.add(bytes);
    const text = new TextDecoder().decode(bytes);
    output.send();
    if (channel === ANSWER) reply(JSON.parse(text) as Reply);
    else panic = text;
  },
  milliseconds(): number {
    output.send(performance.now());
    return performance.now();
  },
  random: Math.random,
};

function explain(error: unknown): string {
  if (panic !== undefined)
    return `this is a bug in pcf; please report it, with the program\n${panic}`;
  if (error instanceof WebAssembly.RuntimeError) return "the browser ran out of memory";
  return `the program is too large or too deeply nested for the browser (${String(error)})`;
}

async function respond(module: WebAssembly.Module, request: Request): Promise<void> {
  [output, panic] = [new Output(), undefined];
  try {
    instance ??= (await WebAssembly.instantiate(module, { worker: imports }))
      .exports as unknown as Exports;
    const bytes = new TextEncoder().encode(JSON.stringify(request));
    const start = instance.reserve(bytes.length) >>> 0;
    new Uint8Array(instance.memory.buffer).set(bytes, start);
    instance.respond();
    if (instance.memory.buffer.byteLength > MOST_KEPT) instance = undefined;
  } catch (error) {
    instance = undefined;
    output.send();
    reply({ error: `error: ${explain(error)}` });
  }
}

onmessage = ({ data }: MessageEvent<[WebAssembly.Module, Request]>) => void respond(...data);
