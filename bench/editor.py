#!/usr/bin/env python3
"""Time the language server on a file of 2,000 lines, beside `ocamlc -i` on the same file."""

import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

from measure import build_pcf
from modules import group

ROUNDS = 15
HEAD = "module Names = Map.Make (String)\nmodule Numbers = Map.Make (Int)\n"
TEXT = HEAD + "".join(group(0, n, 5) for n in range(100))
LAST_LINE = TEXT.count("\n")


class Server:
    def __init__(self, pcf: str) -> None:
        pipe = subprocess.PIPE
        self.process = subprocess.Popen([pcf, "lsp"], stdin=pipe, stdout=pipe)

    def exchange(self, message: dict[str, Any]) -> float:
        """Sends a message, and gives the seconds until the next one comes."""
        assert self.process.stdin and self.process.stdout
        body, start = json.dumps(message).encode(), time.perf_counter()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.process.stdin.flush()
        length = int(self.process.stdout.readline().split()[1])
        answer = json.loads(self.process.stdout.read(length + len(b"\r\n")))
        if not (answer.get("result") or answer.get("params")):
            raise SystemExit(f"no answer to {message['method']}")
        return time.perf_counter() - start


def main() -> None:
    server = Server(build_pcf())
    server.exchange({"id": 0, "method": "initialize", "params": {}})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "main.ml")
        path.write_text(TEXT)
        start = time.perf_counter()
        subprocess.run(["ocamlc", "-i", path], check=True, capture_output=True)
        peer = time.perf_counter() - start

        def row(name: str, message: dict[str, Any]) -> None:
            seconds = statistics.median(server.exchange(message) for _ in range(ROUNDS))
            print(f"| {name} | {seconds * 1000:.0f} | {seconds / peer:.2f} |")

        print("| Answer | Milliseconds | Over `ocamlc -i` |\n|---|--:|--:|")
        document = {"uri": path.as_uri()}
        for name, end in (("no error", "0"), ("a type error", "run9 1 + [2]")):
            changes = [{"text": f"{TEXT}let last = run99 ({end})"}]
            change = {"textDocument": document, "contentChanges": changes}
            row(f"Diagnostics, with {name}", {"method": "textDocument/didChange", "params": change})
        place = {"textDocument": document, "position": {"line": LAST_LINE, "character": 14}}
        for method in ("hover", "definition", "completion", "documentSymbol"):
            row(f"`{method}`", {"id": 1, "method": f"textDocument/{method}", "params": place})
    server.process.kill()


if __name__ == "__main__":
    main()
