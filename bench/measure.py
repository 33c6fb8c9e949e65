"""What the benchmark scripts share: building pcf, and timing commands in turns."""

import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
SETS = ["tuning", "further"]
LAZY_SETS = ["lazy", "search"]


class Cost(NamedTuple):
    seconds: float
    mebibytes: float


def build_pcf() -> str:
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    return str(ROOT / "target/release/pcf")


def programs(name: str) -> list[Path]:
    return sorted((ROOT / "bench" / name).glob("*.*pcf"))


def measure(command: list[str], folder: str, given: bytes, expected: bytes) -> Cost:
    start = time.perf_counter()
    timed = ["/usr/bin/time", "-f", "%M", *command]
    result = subprocess.run(timed, cwd=folder, input=given, capture_output=True)
    seconds = time.perf_counter() - start
    if result.returncode != 0 or result.stdout != expected:
        sys.exit(f"{command}: exit {result.returncode}, {result.stdout[:60]!r}, {result.stderr!r}")
    return Cost(seconds, int(result.stderr.split()[-1]) / 1024)


def best(
    commands: list[list[str]], folder: str, rounds: int, program: Path | None = None
) -> list[Cost]:
    """Each command's fastest run. They take turns, so that a busy spell slows them alike.

    With a program, each gets that program's input, if it has any, and must print its output.
    """
    given, expected = b"", b""
    if program:
        source, expected = program.with_suffix(".in"), program.with_suffix(".out").read_bytes()
        given = source.read_bytes() if source.exists() else b""
    runs = [[measure(each, folder, given, expected) for each in commands] for _ in range(rounds)]
    return [min(costs) for costs in zip(*runs, strict=True)]
