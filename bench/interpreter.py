#!/usr/bin/env python3
"""Time each benchmark under `pcf eval` and as ocamlc's bytecode, and print a table of the ratios.

Needs Debian's ocaml-nox and time.
"""

import argparse
import shutil
import subprocess
import tempfile
from pathlib import Path
from statistics import geometric_mean

from measure import SETS, best, build_pcf, programs

# The usual inputs would take minutes. These take bytecode about a quarter of a second.
INPUTS = {
    "avl": 150000,
    "bignum": 3000,
    "church": 200,
    "collatz": 80000,
    "derivative": 3,
    "distance": 1500,
    "evaluator": 29,
    "fib": 35,
    "heap": 150000,
    "life": 250,
    "machine": 400000,
    "mergesort": 4,
    "monad": 300,
    "normalise": 80,
    "parser": 400,
    "pipeline": 400,
    "queens": 11,
    "redblack": 80000,
    "streams": 2500,
    "tak": 9,
    "totient": 1200,
    "trees": 15,
}


def ratio(pcf: str, program: Path, rounds: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        copy, given = Path(folder, "ours.pcf"), f"{INPUTS[program.stem]}\n".encode()
        shutil.copy(program, copy)
        shutil.copy(program, Path(folder, "peer.ml"))
        subprocess.run(["ocamlc", "-w", "-a", "peer.ml", "-o", "peer"], cwd=folder, check=True)
        # Bytecode's stack has a small limit unless it is given another.
        peer = ["env", "OCAMLRUNPARAM=l=128M", "./peer"]
        copy.with_suffix(".in").write_bytes(given)
        copy.with_suffix(".out").write_bytes(subprocess.check_output(peer, cwd=folder, input=given))
        ours, theirs = best([[pcf, "eval", "ours.pcf"], peer], folder, rounds, copy)
    return ours.seconds / theirs.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="runs of each; the fastest counts")
    rounds, pcf, ratios = parser.parse_args().rounds, build_pcf(), []
    print("| Program | Run over bytecode's |\n|---|--:|")
    for program in (program for name in SETS for program in programs(name)):
        ratios.append(ratio(pcf, program, rounds))
        print(f"| {program.stem} | {ratios[-1]:.1f} |", flush=True)
    print(f"| **geometric mean** | **{geometric_mean(ratios):.1f}** |")


if __name__ == "__main__":
    main()
