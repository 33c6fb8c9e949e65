// A worker that answers one request at a time, and can be stopped.

import address from "../compiler.wasm?url";
import type { Answers, Reply, Request } from "./protocol";

// Not streamed, since that needs the server to know WebAssembly's media type.
export const loaded = fetch(address)
  .then((response) => response.arrayBuffer())
  .then((bytes) => WebAssembly.compile(bytes));

/** The answer was no longer wanted. */
export class Stopped extends Error {}

export class Compiler {
  private worker: Worker | undefined;
  private abandon: (() => void) | undefined;

  /** Stops any earlier request. */
  ask<Action extends keyof Answers>(
    request: Request<Action>,
    onOutput?: (text: string) => void,
  ): Promise<Answers[Action]> {
    this.stop();
    const worker = (this.worker ??= new Worker(new URL("./worker.ts", import.meta.url)));
    return new Promise((resolve, reject) => {
      this.abandon = () => reject(new Stopped());
      worker.onerror = () => reject(new Error("error: the compiler's worker did not start"));
      worker.onmessage = ({ data }: MessageEvent<Reply>) => {
        if ("output" in data) return onOutput?.(data.output);
        this.abandon = undefined;
        if ("error" in data) reject(new Error(data.error));
        else resolve(data.answer as Answers[Action]);
      };
      loaded.then((module) => worker.postMessage([module, request]), reject);
    });
  }

  stop(): void {
    if (this.abandon === undefined || this.worker === undefined) return;
    this.worker.onmessage = null;
    this.worker.terminate();
    this.abandon();
    this.worker = this.abandon = undefined;
  }
}
