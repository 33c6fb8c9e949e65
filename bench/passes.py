#!/usr/bin/env python3
"""Show what each optimisation is worth: the run time without it, over the time with it."""

import argparse
import math
import subprocess
import tempfile
from pathlib import Path
from statistics import geometric_mean

from measure import IMPERATIVE_SET, LAZY_SETS, SETS, best, build_pcf, instructions, programs


def runs_out(executable: str, folder: str) -> bool:
    """Without a pass, a lazy program's thunks may fill any heap."""
    result = subprocess.run([executable], cwd=folder, env={"PCF_HEAP": "2G"}, capture_output=True)
    return b"out of memory" in result.stderr or b"stack overflow" in result.stderr


def slowdowns(pcf: str, program: Path, passes: list[str], rounds: int | None) -> dict[str, float]:
    """With no rounds, counts instructions. A pass that changes nothing is not measured."""
    is_lazy = program.suffix == ".lpcf"
    with tempfile.TemporaryDirectory() as folder:

        def build(name: str, *flags: str) -> bytes:
            subprocess.run([pcf, "build", program, "-o", name, *flags], cwd=folder, check=True)
            return Path(folder, name).read_bytes()

        whole = build("whole")
        active = [name for name in passes if build(name, "--without", name) != whole]
        needed = [name for name in active if is_lazy and runs_out(f"./{name}", folder)]
        active = [name for name in active if name not in needed]
        commands = [[f"./{name}"] for name in ["whole", *active]]
        base, *others = (
            [instructions(command, folder, program) for command in commands]
            if rounds is None
            else [cost.seconds for cost in best(commands, folder, rounds, program)]
        )
    ratios = {name: cost / base for name, cost in zip(active, others, strict=True)}
    return dict.fromkeys(passes, 1.0) | ratios | dict.fromkeys(needed, math.inf)


def describe(ratio: float) -> str:
    return f"{ratio:.2f}" if math.isfinite(ratio) else "runs out of memory"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("passes", nargs="+", help="names from `pcf build --help`")
    parser.add_argument("--rounds", type=int, default=3, help="runs of each; the fastest counts")
    parser.add_argument("--lazy", action="store_true", help="use the lazy benchmarks")
    parser.add_argument("--imperative", action="store_true", help="use the imperative ones")
    parser.add_argument("--count", action="store_true", help="count instructions, with Valgrind")
    options = parser.parse_args()
    rounds = None if options.count else options.rounds

    sets = LAZY_SETS if options.lazy else [IMPERATIVE_SET] if options.imperative else SETS
    pcf, everything = build_pcf(), [program for name in sets for program in programs(name)]
    found = {each.stem: slowdowns(pcf, each, options.passes, rounds) for each in everything}
    print("| Without | Mean | Most affected |\n|---|--:|---|")
    for name in options.passes:
        ratios = {program: by_pass[name] for program, by_pass in found.items()}
        worst = sorted(ratios, key=ratios.__getitem__, reverse=True)[:2]
        affected = ", ".join(f"{program} {describe(ratios[program])}" for program in worst)
        mean = geometric_mean(filter(math.isfinite, ratios.values()))
        print(f"| `{name}` | {mean:.2f} | {affected} |")


if __name__ == "__main__":
    main()
