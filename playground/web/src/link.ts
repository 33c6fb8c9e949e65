// A program in the address's fragment, which a browser sends to no server.

import { LANGUAGES, type Program } from "./protocol";

export type Shared = Program & { stage: string };

const PREFIX = "#v1.";
/** A short link could otherwise unpack to fill the memory. */
const MOST_BYTES = 4 << 20;

async function transform(
  bytes: BlobPart,
  filter: CompressionStream | DecompressionStream,
): Promise<Uint8Array> {
  let total = 0;
  const limit = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, next) {
      total += chunk.length;
      if (total > MOST_BYTES) throw new Error("too large");
      next.enqueue(chunk);
    },
  });
  const stream = new Blob([bytes]).stream().pipeThrough(filter).pipeThrough(limit);
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

export async function encode(shared: Shared): Promise<string> {
  const bytes = await transform(JSON.stringify(shared), new CompressionStream("deflate"));
  const text = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return PREFIX + text.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** Throws if the fragment is damaged. */
export async function decode(fragment: string): Promise<Shared> {
  if (!fragment.startsWith(PREFIX)) throw new Error("not a program");
  const text = atob(fragment.slice(PREFIX.length).replaceAll("-", "+").replaceAll("_", "/"));
  const bytes = await transform(
    Uint8Array.from(text, (byte) => byte.charCodeAt(0)),
    new DecompressionStream("deflate"),
  );
  const found = JSON.parse(new TextDecoder().decode(bytes)) as Record<string, unknown>;
  const string = (value: unknown): string => (typeof value === "string" ? value : "");
  return {
    source: string(found.source),
    input: string(found.input),
    stage: string(found.stage),
    language: LANGUAGES.find((language) => language === found.language) ?? "pcf",
    optimise: found.optimise === true,
  };
}
