"""What the benchmark scripts share: building pcf, and measuring commands."""

import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
SETS = ["tuning", "further"]
LARGER_SETS = ["large", "library"]
IMPERATIVE_SET = "imperative"
LAZY_SETS = ["lazy", "search"]


class Cost(NamedTuple):
    seconds: float
    mebibytes: float


def build_pcf() -> str:
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    return str(ROOT / "target/release/pcf")


def programs(name: str) -> list[Path]:
    folder = ROOT / "bench" / name
    return sorted([*folder.glob("*.*pcf"), *folder.glob("*.ml")])


def run(command: list[str], folder: str, program: Path | None) -> bytes:
    """Gives standard error. With a program, the command gets its input and must give its output."""
    given, expected = b"", b""
    if program:
        source, expected = program.with_suffix(".in"), program.with_suffix(".out").read_bytes()
        given = source.read_bytes() if source.exists() else b""
    result = subprocess.run(command, cwd=folder, input=given, capture_output=True)
    if result.returncode != 0 or result.stdout != expected:
        sys.exit(f"{command}: exit {result.returncode}, {result.stdout[:60]!r}, {result.stderr!r}")
    return result.stderr


def measure(command: list[str], folder: str, program: Path | None) -> Cost:
    start = time.perf_counter()
    report = run(["/usr/bin/time", "-f", "%M", *command], folder, program)
    return Cost(time.perf_counter() - start, int(report.split()[-1]) / 1024)


def instructions(command: list[str], folder: str, program: Path) -> float:
    """Unlike a time, this is the same on a busy machine."""
    counter = ["valgrind", "--tool=cachegrind", "--cache-sim=no", "--cachegrind-out-file=counts"]
    run([*counter, *command], folder, program)
    return int(Path(folder, "counts").read_text().rpartition("summary:")[2])


def best(
    commands: list[list[str]], folder: str, rounds: int, program: Path | None = None
) -> list[Cost]:
    """Each command's fastest run. They take turns, so that a busy spell slows them alike."""
    runs = [[measure(each, folder, program) for each in commands] for _ in range(rounds)]
    return [min(costs) for costs in zip(*runs, strict=True)]
