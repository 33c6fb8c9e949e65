//! Programs that make and drop large arrays, and fill the heap nearly to a random cap.
//!
//! A program has a few lists of arrays, which it grows, thins, drops, writes to and sums. The
//! generator counts what is alive, so that all of it fits. The cap is in the program's first line.

use crate::generate::Generator;
use crate::generate::code::{Code, code};

const CAP_START: &str = "(* PCF_HEAP=";
const CAP_END: &str = " *)";

/// The collector makes an array in the nursery up to the first size, and copies it up to the second.
const LARGEST_YOUNG: usize = 64 << 10;
const LARGEST_COPIED: usize = 1 << 20;

/// A larger array's mapping is rounded up to this.
const PAGE: usize = 64 << 10;

/// Covers an array's header, its cell in the list, and the strings that it points to.
const OVERHEAD: usize = 160;

/// The interpreters are slow, so a step makes few arrays, and a program a few caps' worth in all.
const MOST_ARRAYS: usize = 400;
const TURNOVER: usize = 3;

/// The value for `PCF_HEAP` that a program's first line gives.
pub(crate) fn heap_cap(text: &str) -> Option<&str> {
    text.lines().next()?.strip_prefix(CAP_START)?.strip_suffix(CAP_END)
}

/// Each kind of array has a function that makes one of so many bytes, one that writes a number to a
/// few places in it, and one that sums those places and some others.
const PRELUDE: &str = "let salt = read_int ()
let mix total n = (total * 31 + n) land 16777215
let write set length = set 0; set (length / 2); set (length - 1)
let sum get length =
  mix (mix (mix (mix length (get 0)) (get (length / 3))) (get (length / 2))) (get (length - 1))
let rec grow make size count arrays =
  if count = 0 then arrays else grow make size (count - 1) (make size (salt + count) :: arrays)
let show sum arrays =
  print_int (List.fold_left (fun total a -> mix total (sum a)) 0 arrays); print_newline ()
";

struct Kind {
    name: &'static str,
    ty: &'static str,
    module: &'static str,
    element_size: usize,
    /// An element that is made from `n`, and the number in the element `x`.
    element: &'static str,
    number: &'static str,
}

const KINDS: [Kind; 4] = [
    Kind {
        name: "bytes",
        ty: "bytes",
        module: "Bytes",
        element_size: 1,
        element: "Char.chr (n land 255)",
        number: "Char.code x",
    },
    Kind {
        name: "ints",
        ty: "int array",
        module: "Array",
        element_size: 8,
        element: "n + 1",
        number: "x",
    },
    Kind {
        name: "floats",
        ty: "float array",
        module: "Array",
        element_size: 8,
        element: "float n",
        number: "int_of_float x",
    },
    Kind {
        name: "pairs",
        ty: "(int * int) array",
        module: "Array",
        element_size: 8,
        element: "(n, salt)",
        number: "fst x + snd x",
    },
];

impl Kind {
    fn functions(&self) -> [Code; 3] {
        let Self { name, module, element_size, element, number, .. } = self;
        let length = format!("({module}.length a)");
        [
            format!("let make_{name} size n = {module}.make (size / {element_size}) ({element})\n"),
            format!(
                "let write_{name} n a = write (fun i -> {module}.set a i ({element})) {length}\n"
            ),
            format!(
                "let sum_{name} a = sum (fun i -> let x = {module}.get a i in {number}) {length}\n"
            ),
        ]
        .map(|function| Code::from(function).optional())
    }
}

/// A list in the program, with the size of each of its arrays, newest last.
struct Holder {
    kind: &'static Kind,
    sizes: Vec<usize>,
}

struct Heap {
    cap: usize,
    holders: Vec<Holder>,
    allocated: usize,
}

/// How much of the cap an array takes. One that is copied needs two spaces, and an eighth to spare.
fn weight(size: usize) -> usize {
    if size > LARGEST_COPIED { size + OVERHEAD + PAGE } else { (size + OVERHEAD) * 16 / 7 }
}

pub(super) fn program(generator: &mut Generator) -> (Code, String) {
    generator.count("program near a heap cap");
    let kibibytes = generator.magnitude(4 << 10, 24 << 10);
    // Bytes cost the interpreters least.
    let holder = |_| Holder {
        kind: if generator.chance(40) { &KINDS[0] } else { generator.pick(&KINDS) },
        sizes: Vec::new(),
    };
    let mut heap =
        Heap { cap: kibibytes << 10, holders: (0..4).map(holder).collect(), allocated: 0 };
    let mut items: Vec<_> = KINDS.iter().flat_map(Kind::functions).collect();
    for (place, holder) in heap.holders.iter().enumerate() {
        let definition = format!("let held{place} : {} list ref = ref []\n", holder.kind.ty);
        items.push(Code::from(definition).optional());
    }
    let mut steps = Vec::new();
    while heap.allocated < TURNOVER * heap.cap {
        steps.extend(heap.step(generator));
    }
    steps.extend((0..heap.holders.len()).map(|place| heap.shown(place)));
    items.extend(steps.iter().map(|step| code!["let () = ", step, "\n"].optional()));
    let input = format!("{}\n", generator.random.usize(..1000));
    (code![format!("{CAP_START}{kibibytes}K{CAP_END}\n"), PRELUDE, Code::Sequence(items)], input)
}

impl Heap {
    /// The nursery and its room in each old space take three eighths of a small cap.
    fn room(&self) -> usize {
        let held = self.holders.iter().flat_map(|holder| &holder.sizes).map(|&size| weight(size));
        (self.cap / 100 * 61).saturating_sub(held.sum())
    }

    fn shown(&self, place: usize) -> String {
        format!("show sum_{} !held{place}", self.holders[place].kind.name)
    }

    /// A size and a count of arrays that fit, and that often leave little room.
    fn batch(&self, generator: &mut Generator) -> Option<(usize, usize)> {
        let share = if generator.chance(50) { 100 } else { generator.random.usize(10..100) };
        let room = self.room() / 100 * share;
        let size = match generator.random.usize(..10) {
            0..4 => {
                let least = (room / MOST_ARRAYS / 2).clamp(1 << 10, LARGEST_YOUNG / 2);
                generator.magnitude(least, LARGEST_YOUNG)
            }
            4 => generator.magnitude(LARGEST_YOUNG, LARGEST_COPIED),
            5 => {
                generator.pick(&[LARGEST_YOUNG, LARGEST_COPIED]) + generator.random.usize(..48) - 32
            }
            _ => (room / generator.pick(&[1, 1, 2, 3]))
                .saturating_sub(OVERHEAD + PAGE)
                .max(LARGEST_YOUNG),
        } / 8
            * 8;
        let count = (room / weight(size)).min(MOST_ARRAYS);
        (count > 0).then_some((size, count))
    }

    fn step(&mut self, generator: &mut Generator) -> Option<String> {
        let place = generator.random.usize(..self.holders.len());
        // A heap that is nearly full can only lose something.
        let first = if self.room() < self.cap / 10 { 7 } else { 0 };
        let (name, is_empty) =
            (self.holders[place].kind.name, self.holders[place].sizes.is_empty());
        let (construct, step) = match generator.random.usize(first..12) {
            0..5 => {
                let (size, count) = self.batch(generator)?;
                self.allocated += size * count;
                self.holders[place].sizes.extend(vec![size; count]);
                (
                    "arrays kept",
                    format!("held{place} := grow make_{name} {size} {count} !held{place}"),
                )
            }
            5 | 6 => {
                let ((size, count), rounds) = (self.batch(generator)?, *generator.pick(&[1, 1, 3]));
                self.allocated += size * count * rounds;
                let round = format!("show sum_{name} (grow make_{name} {size} {count} [])");
                ("arrays dropped at once", format!("for _ = 1 to {rounds} do {round} done"))
            }
            _ if is_empty => return None,
            7 | 8 => {
                self.holders[place].sizes.clear();
                ("arrays dropped", format!("{}; held{place} := []", self.shown(place)))
            }
            9 => {
                let (sizes, period) =
                    (&mut self.holders[place].sizes, generator.random.usize(2..5));
                let kept = sizes.iter().rev().enumerate().filter(|(index, _)| index % period > 0);
                *sizes = kept.rev().map(|(_, &size)| size).collect();
                let thinned = format!("List.filteri (fun i _ -> i mod {period} > 0) !held{place}");
                ("arrays thinned", format!("held{place} := {thinned}"))
            }
            _ => {
                let number = generator.random.usize(..1000);
                (
                    "arrays written",
                    format!("List.iter (write_{name} (salt + {number})) !held{place}"),
                )
            }
        };
        generator.count(construct);
        Some(step)
    }
}
