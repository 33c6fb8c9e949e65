#!/usr/bin/env python3
"""Build a program of many files that use `Map` and `Hashtbl` throughout, beside `ocamlopt`."""

import subprocess
import tempfile
from pathlib import Path

from measure import best, build_pcf

GROUPS = 20


def group(file: int, n: int, types: int) -> str:
    """Twenty lines, which use the group before them. The first few have types of their own."""
    t = n % types
    declaration = (
        f"type item{t} = {{ name{t} : string; mutable count{t} : int; tags{t} : int list }}"
    )
    earlier = f"run{n - 1} seed" if n else f"Part{file - 1}.run seed" if file else "seed"
    return f"""{declaration if n < types else ""}
let table{n} : (string, item{t}) Hashtbl.t = Hashtbl.create 16
let note{n} name tag =
  match Hashtbl.find_opt table{n} name with
  | Some item -> item.count{t} <- item.count{t} + tag
  | None -> Hashtbl.replace table{n} name {{ name{t} = name; count{t} = 1; tags{t} = [ tag ] }}
let index{n} () =
  Hashtbl.fold (fun name item map -> Names.add name item.count{t} map) table{n} Names.empty
let invert{n} map =
  Names.fold
    (fun name count all ->
      let known = try Numbers.find count all with Not_found -> [] in
      Numbers.add count (name :: known) all)
    map Numbers.empty
let run{n} seed =
  let start = {earlier} in
  for i = 0 to {n + 5} do note{n} (Printf.sprintf "k%d" ((start + i * i) mod 7)) i done;
  let large = Numbers.filter (fun count _ -> count > {file % 3}) (invert{n} (index{n} ())) in
  Numbers.fold (fun count names sum -> (sum * 31 + count + List.length names) land 0xFFFF)
    large start
"""


def write(folder: Path, files: int, types: int) -> list[str]:
    """Gives the files' names, each after those that it needs."""
    for file in range(files):
        head = "module Names = Map.Make (String)\nmodule Numbers = Map.Make (Int)\n"
        body = "".join(group(file, n, types) for n in range(GROUPS))
        (folder / f"part{file}.ml").write_text(f"{head}{body}let run = run{GROUPS - 1}\n")
    (folder / "main.ml").write_text(f"let () = print_int (Part{files - 1}.run 1)\n")
    return [f"part{file}.ml" for file in range(files)] + ["main.ml"]


def main() -> None:
    pcf = build_pcf()
    print("| Files | Lines | Types of table | Seconds | Over `ocamlopt` | MiB |")
    print("|--:|--:|--:|--:|--:|--:|")
    for files, types in ((5, 1), (50, 1), (5, GROUPS), (50, GROUPS)):
        with tempfile.TemporaryDirectory() as folder:
            names = write(Path(folder), files, types)
            builds = [[pcf, "build", "main.ml", "-o", "ours"], ["ocamlopt", *names, "-o", "theirs"]]
            ours, theirs = best(builds, folder, 3)
            outputs = {subprocess.check_output(Path(folder, name)) for name in ("ours", "theirs")}
            if len(outputs) != 1:
                raise SystemExit(f"the two programs differ: {outputs}")
            lines = sum(Path(folder, name).read_text().count("\n") for name in names)
        ratio = ours.seconds / theirs.seconds
        cost = f"{ours.seconds:.2f} | {ratio:.2f} | {ours.mebibytes:.0f}"
        print(f"| {files} | {lines} | {files * types} | {cost} |")


if __name__ == "__main__":
    main()
