#!/usr/bin/env python3
"""Time the lazy benchmarks beside GHC, and the searches beside SWI-Prolog, and print the ratios.

Needs Debian's ghc, swi-prolog-nox and time.
"""

import argparse
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean

from measure import LAZY_SETS, Cost, best, build_pcf, programs

# Makes the peer's version of a program ready in a folder, and gives the command that runs it.
Peer = Callable[[Path, str], list[str]]


def ghc(program: Path, folder: str) -> list[str]:
    source = program.with_suffix(".hs")
    command = ["ghc", "-O2", "-v0", "-outputdir", ".", str(source), "-o", "peer"]
    subprocess.run(command, cwd=folder, check=True)
    return ["./peer"]


def prolog(program: Path, _folder: str) -> list[str]:
    goal = "forall(result(X), (write(X), nl))"
    return ["swipl", "-O", "-g", goal, "-t", "halt", str(program.with_suffix(".pl"))]


PEERS: list[tuple[str, Peer]] = [("GHC", ghc), ("Prolog", prolog)]


def compare(pcf: str, program: Path, peer: Peer, rounds: int) -> list[Cost]:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([pcf, "build", program, "-o", "ours"], cwd=folder, check=True)
        return best([["./ours"], peer(program, folder)], folder, rounds, program)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="runs of each; the fastest counts")
    rounds, pcf = parser.parse_args().rounds, build_pcf()
    for name, (peer_name, peer) in zip(LAZY_SETS, PEERS, strict=True):
        print(f"\n| `{name}/` | Run over {peer_name}'s | MiB | {peer_name}'s MiB |")
        print("|---|--:|--:|--:|")
        ratios = []
        for program in programs(name):
            ours, theirs = compare(pcf, program, peer, rounds)
            ratios.append(ours.seconds / theirs.seconds)
            memory = f"{ours.mebibytes:.0f} | {theirs.mebibytes:.0f}"
            print(f"| {program.stem} | {ratios[-1]:.2f} | {memory} |", flush=True)
        print(f"| **geometric mean** | **{geometric_mean(ratios):.2f}** | | |")


if __name__ == "__main__":
    main()
