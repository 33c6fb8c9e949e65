#!/usr/bin/env python3
"""Time each benchmark as built by pcf and by ocamlopt, and print a table of the ratios.

Needs Debian's ocaml-nox, gcc and time.
"""

import argparse
import shutil
import subprocess
import tempfile
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from measure import IMPERATIVE_SET, LARGER_SETS, SETS, Cost, best, build_pcf, programs

SMALL = 8  # Fewer mebibytes than this count as this many.


class Row(NamedTuple):
    name: str
    ours: Cost
    peer: Cost
    build: float
    twin: Cost | None

    @property
    def ratio(self) -> float:
        return self.ours.seconds / self.peer.seconds

    @property
    def memory(self) -> float:
        return max(self.ours.mebibytes, SMALL) / max(self.peer.mebibytes, SMALL)


def compare(pcf: str, program: Path, rounds: int) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(program, Path(folder, "peer.ml"))
        compilers = [
            [pcf, "build", str(program), "-o", "ours"],
            ["ocamlopt", "-w", "-a", "-inline", "200", "peer.ml", "-o", "peer"],
        ]
        our_build, peer_build = best(compilers, folder, rounds)
        commands = [["./ours"], ["./peer"]]
        if (source := program.with_suffix(".c")).exists():
            subprocess.run(["gcc", "-O2", source, "-o", "twin", "-lm"], cwd=folder, check=True)
            commands.append(["./twin"])
        ours, peer, *twin = best(commands, folder, rounds, program)
    build = our_build.seconds / peer_build.seconds
    return Row(program.stem, ours, peer, build, twin[0] if twin else None)


def chart(rows: list[Row]) -> str:
    """One bar for each program, and a line at ocamlopt's time."""
    left, scale, pitch = 120, 400, 20
    height = pitch * (len(rows) + 2)
    width = left + round(scale * max(1.0, *(row.ratio for row in rows))) + 60
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}"'
        ' font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="white"/>',
        f'<text x="{left}" y="14">Run time over ocamlopt\'s (shorter is faster)</text>',
        f'<path d="M{left + scale} {pitch}V{height - pitch}" stroke="#555" stroke-dasharray="4"/>',
        f'<text x="{left + scale}" y="{height - 6}" text-anchor="middle">ocamlopt</text>',
    ]
    for place, row in enumerate(sorted(rows, key=lambda row: row.ratio), start=1):
        top, length = place * pitch, round(scale * row.ratio)
        parts += [
            f'<text x="{left - 6}" y="{top + 14}" text-anchor="end">{row.name}</text>',
            f'<rect x="{left}" y="{top + 3}" width="{length}" height="14" fill="#3b6ea5"/>',
            f'<text x="{left + length + 4}" y="{top + 14}">{row.ratio:.2f}</text>',
        ]
    return "\n".join([*parts, "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="runs of each; the fastest counts")
    parser.add_argument("--chart", type=Path, help="also draw the run times in this SVG file")
    options = parser.parse_args()

    pcf, everything = build_pcf(), []
    for name in [*SETS, IMPERATIVE_SET, *LARGER_SETS]:
        print(f"\n| `{name}/` | Run | Build | MiB | OCaml's MiB |\n|---|--:|--:|--:|--:|")
        rows = []
        for program in programs(name):
            rows.append(row := compare(pcf, program, options.rounds))
            memory = f"{row.ours.mebibytes:.0f} | {row.peer.mebibytes:.0f}"
            print(f"| {row.name} | {row.ratio:.2f} | {row.build:.2f} | {memory} |", flush=True)
        run = geometric_mean(row.ratio for row in rows)
        build = geometric_mean(row.build for row in rows)
        size = geometric_mean(row.memory for row in rows)
        print(f"| **geometric mean** | **{run:.2f}** | **{build:.2f}** | **×{size:.2f}** | |")
        everything += rows
    print("\n| Program | Run over C's | OCaml's over C's |\n|---|--:|--:|")
    for row in everything:
        if row.twin:
            ours, peer = (side.seconds / row.twin.seconds for side in (row.ours, row.peer))
            print(f"| {row.name} | {ours:.2f} | {peer:.2f} |")
    if options.chart:
        options.chart.write_text(chart(everything))


if __name__ == "__main__":
    main()
