#!/usr/bin/env python3
"""Build a program of many files that use `Map` and `Hashtbl` throughout, beside `ocamlopt`."""

import subprocess
import tempfile
from pathlib import Path

from measure import best, build_pcf

GROUPS = 20


def group(file: int, n: int) -> str:
    """Twenty lines, which use the group before them."""
    earlier = f"run{n - 1} seed" if n else f"Part{file - 1}.run seed" if file else "seed"
    return f"""type item{n} = {{ name{n} : string; mutable count{n} : int; tags{n} : int list }}
let table{n} : (string, item{n}) Hashtbl.t = Hashtbl.create 16
let note{n} name tag =
  match Hashtbl.find_opt table{n} name with
  | Some item -> item.count{n} <- item.count{n} + tag
  | None -> Hashtbl.replace table{n} name {{ name{n} = name; count{n} = 1; tags{n} = [ tag ] }}
let index{n} () =
  Hashtbl.fold (fun name item map -> Names.add name item.count{n} map) table{n} Names.empty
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


def write(folder: Path, files: int) -> list[str]:
    """Gives the files' names, each after those that it needs."""
    for file in range(files):
        head = "module Names = Map.Make (String)\nmodule Numbers = Map.Make (Int)\n"
        body = "".join(group(file, n) for n in range(GROUPS))
        (folder / f"part{file}.ml").write_text(f"{head}{body}let run = run{GROUPS - 1}\n")
    (folder / "main.ml").write_text(f"let () = print_int (Part{files - 1}.run 1)\n")
    return [f"part{file}.ml" for file in range(files)] + ["main.ml"]


def main() -> None:
    pcf = build_pcf()
    print("| Files | Lines | Seconds | Over `ocamlopt` | MiB |\n|--:|--:|--:|--:|--:|")
    for files in (5, 50):
        with tempfile.TemporaryDirectory() as folder:
            names = write(Path(folder), files)
            builds = [[pcf, "build", "main.ml", "-o", "ours"], ["ocamlopt", *names, "-o", "theirs"]]
            ours, theirs = best(builds, folder, 3)
            outputs = {subprocess.check_output(Path(folder, name)) for name in ("ours", "theirs")}
            if len(outputs) != 1:
                raise SystemExit(f"the two programs differ: {outputs}")
            lines = sum(Path(folder, name).read_text().count("\n") for name in names)
        ratio = ours.seconds / theirs.seconds
        print(f"| {files} | {lines} | {ours.seconds:.2f} | {ratio:.2f} | {ours.mebibytes:.0f} |")


if __name__ == "__main__":
    main()
