#!/usr/bin/env python3
"""Build programs of awkward shapes at two sizes, ten times apart, and print how the cost grows."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from measure import best, build_pcf


def each(count: int, text: Callable[[int], str], separator: str = "\n") -> str:
    return separator.join(map(text, range(count)))


def declarations(n: int) -> str:
    lines = each(n, lambda i: f"let x{i + 1} = step x{i}")
    return f"let rec step n = if n < 0 then step (n + 1) + 1 else n + 1\n{lines};; x{n}"


def functions(n: int) -> str:
    lines = each(n, lambda i: f"let f{i + 1} x = if x < 0 then f{i} (x + 1) * 2 else f{i} x + 1")
    return f"let f0 x = x\n{lines};; f{n} x0"


def conditionals(n: int) -> str:
    return ";; " + each(n, lambda i: f"(if x0 > {i} then 2 else 1)", " + ")


def conjunction(n: int) -> str:
    return ";; " + each(n, lambda i: f"x0 <> {i}", " && ")


def live_pointers(n: int) -> str:
    items = each(n, lambda i: f"f (x0 + {i})", "; ")
    return f"let rec f x = if x < 0 then List.rev (x :: f (x + 1)) else [x];; List.length [{items}]"


def closures(n: int) -> str:
    items = each(n, lambda i: f"(fun y -> y + x0 + {i})", "; ")
    return f";; List.fold_left (fun a f -> f a) 0 [{items}]"


def constructors(n: int) -> str:
    declaration = each(n, lambda i: f"| C{i} of int")
    arms = each(n, lambda i: f"| C{i} a -> C{(i + 1) % n} a")
    return f"type t = {declaration}\nlet f = function {arms};; f (f (C0 x0)) < f (C1 x0)"


SHAPES: list[tuple[Callable[[int], str], int]] = [
    (declarations, 2000),
    (functions, 1000),
    (conditionals, 1000),
    (conjunction, 2000),
    (live_pointers, 1000),
    (closures, 1000),
    (constructors, 500),
]


def main() -> None:
    pcf = build_pcf()
    print("| Shape | Larger size | Seconds | Time grows | Memory grows |\n|---|--:|--:|--:|--:|")
    for shape, size in SHAPES:
        with tempfile.TemporaryDirectory() as folder:
            for n in (size, 10 * size):
                Path(folder, f"{n}.pcf").write_text(f"let x0 = read_int ()\n{shape(n)}")
            small, large = best([[pcf, "build", f"{n}.pcf"] for n in (size, 10 * size)], folder, 2)
        time, memory = large.seconds / small.seconds, large.mebibytes / small.mebibytes
        growth = f"{time:.0f} times | {memory:.0f} times"
        print(f"| {shape.__name__} | {10 * size} | {large.seconds:.1f} | {growth} |", flush=True)


if __name__ == "__main__":
    main()
