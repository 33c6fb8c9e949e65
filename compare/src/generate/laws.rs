//! Laws of the library in a lazy program. Every way of running a program shares the library, so
//! comparing them cannot find a mistake in it.

use super::Generator;
use super::code::Code;

/// Starts the error with which a generated program reports such a mistake.
pub(crate) const BROKEN_LAW: &str = "broken law: ";

/// Each must apply `check` to every one of `items`, even if nothing but its own value is needed.
const VISITS: [&str; 14] = [
    "List.iter check items",
    "List.iteri (fun _ -> check) items",
    "List.iter2 (fun _ -> check) items items",
    "List.iter (Option.iter check) (List.map Option.some items)",
    "List.for_all (fun x -> check x; true) items",
    "List.exists (fun x -> check x; false) items",
    "List.find_opt (fun x -> check x; false) items",
    "List.find_map (fun x -> check x; None) items",
    "List.filter (fun x -> check x; false) items",
    "List.filter_map (fun x -> check x; None) items",
    "List.concat_map (fun x -> check x; []) items",
    "List.fold_left (fun before x -> before; check x) () items",
    "List.fold_right (fun x after -> check x; after) items ()",
    "List.sort (fun x y -> check x; check y; x - y) items",
];

impl Generator {
    /// Has the one result `()` if the law holds.
    pub(super) fn law(&mut self) -> Code {
        self.count("law of the library");
        let (visit, length) = (*self.pick(&VISITS), self.random.usize(2..6));
        let (items, failing) =
            (format!("List.init {length} (fun x -> x)"), self.random.usize(..length));
        let check = format!("let check x = if x = {failing} then fail else ()");
        format!(
            "(({check} in let items = {items} in {visit}; failwith \"{BROKEN_LAW}{visit}\") ? ())"
        )
        .into()
    }
}
