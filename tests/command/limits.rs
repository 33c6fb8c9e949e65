//! Running out of stack or memory, and living within a limit.

use crate::Folder;
use crate::support::{FOREIGN_TARGETS, is_ready};

const ENDLESS_LIST: &str =
    "let rec grow l = if l = [ 0 ] then l else grow (1 :: l) ;; print_int 7; grow []";

#[test]
fn a_heap_limit_and_a_refused_mapping_are_both_out_of_memory() {
    let folder = Folder::with_program(ENDLESS_LIST);
    for script in [
        "$PCF build main.pcf && PCF_HEAP=16M ./main",
        "ulimit -v 200000 && ./main",
        "PCF_HEAP=16M $PCF eval main.pcf",
    ] {
        assert_eq!(folder.shell(script).fails(3, "out of memory").output, "7");
    }
    folder.shell("PCF_STACK=1000T ./main").fails(3, "out of memory");
    Folder::with_program("let rec grow s = grow (s ^ s) + String.length s ;; grow \"a\"")
        .shell("PCF_HEAP=16M $PCF run main.pcf")
        .fails(3, "out of memory");
}

#[test]
fn the_stack_has_the_size_that_is_asked_for() {
    let folder =
        Folder::with_program("let rec sum n = if n = 0 then 0 else n + sum (n - 1) ;; sum 100000");
    folder.shell("$PCF build main.pcf && PCF_STACK=256K ./main").fails(3, "stack overflow");
    assert_eq!(folder.shell("PCF_STACK=32M ./main").ok(), "5000050000\n");
}

/// Every way of running the program gives this error.
#[track_caller]
fn stops_with(program: &str, setting: &str, error: &str) {
    let folder = Folder::with_program(program);
    let stages = ["core", "cps", "hoisted", "cminor"].map(|stage| format!("eval --stage {stage}"));
    let targets = FOREIGN_TARGETS.into_iter().filter(|target| is_ready(target));
    let foreign = targets.map(|target| format!("run --target {target}"));
    for command in ["run".to_owned(), "run -O0".to_owned()].into_iter().chain(stages).chain(foreign)
    {
        folder.shell(&format!("{setting} $PCF {command} main.pcf")).fails(3, error);
    }
    let through_text = format!("$PCF build main.pcf --emit cminor | {setting} $PCF run -");
    folder.shell(&through_text).fails(3, error);
}

#[test]
fn a_stack_overflow_names_the_recursion_and_not_what_it_calls() {
    let program = "let rec digits n = if n < 10 then 1 else 1 + digits (n / 10)
let outer n =
  let rec deep n = digits n + deep (n + 1) in
  deep n + 1
;; outer 1";
    stops_with(program, "PCF_STACK=1M", "main.pcf:3:11: run-time error: stack overflow in `deep`");
}

#[test]
fn running_out_of_memory_names_the_function_that_asked() {
    let program = "let start = [ 1 ]
let rec grow l = if l = [ 0 ] then l else grow (1 :: l)
;; grow start";
    stops_with(program, "PCF_HEAP=8M", "main.pcf:2:9: run-time error: out of memory in `grow`");
    let in_the_library = "let many n =
        List.length (List.fold_left (fun l _ -> List.rev_append l l) [ n ] (List.init n Fun.id))
        ;; many 40";
    stops_with(
        in_the_library,
        "PCF_HEAP=8M",
        "main.pcf:1:5: run-time error: out of memory in `many`",
    );
}

#[test]
fn the_heap_fits_itself_to_a_limit_on_addresses() {
    let folder = Folder::with_program(
        "let rec churn n list = if n = 0 then list else churn (n - 1) (List.rev list)
        ;; List.length (churn 50 (List.init (read_int ()) Fun.id))",
    );
    folder.pcf("build main.pcf").ok();
    for limits in ["ulimit -v 32768; export PCF_STACK=8M", "ulimit -v 32768", "ulimit -d 32768"] {
        assert_eq!(folder.shell(&format!("{limits}; echo 100000 | ./main")).ok(), "100000\n");
        folder.shell(&format!("{limits}; echo 2000000 | ./main")).fails(3, "error: out of memory");
    }
}

/// Under both collectors, an array nearly fills the heap and dies, and then a list takes its place.
#[test]
fn a_list_grows_into_the_room_of_dead_arrays() {
    const LIMIT: usize = 32 << 20;
    const CELL: usize = 24;
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(1));
    for entry in ["entry $main", "entry $main thunks"] {
        folder.write("main.cm", include_str!("limits/phases.cm").replace("entry $main", entry));
        folder.pcf("build main.cm").ok();
        for _ in 0..25 {
            // In thousandths of the limit: two arrays that must fit beside both copies of the list.
            let first = random.usize(20..130);
            let array = 600 - 2 * first * 8 / 7 - random.usize(..60);
            let phases = [(0, first), (array, 0), (array - random.usize(..100), 260 - first)]
                .map(|(array, list)| (LIMIT / 1000 * array / 8, LIMIT / 1000 * list / CELL));
            let input = phases.map(|(array, cells)| format!("{array} {cells} ")).concat();
            let sum: usize = phases.iter().map(|(_, cells)| cells * (cells + 1) / 2).sum();
            for limit in ["export PCF_HEAP=32M", "export PCF_STACK=1M; ulimit -v 43000"] {
                let script = format!("{limit}; printf '%s\\n' {input} -1 | ./main");
                assert_eq!(folder.shell(&script).ok(), sum.to_string(), "{entry}: {script}");
            }
        }
    }
}

#[test]
fn the_heap_and_the_stack_share_a_container() {
    let folder = Folder::with_program(
        "let rec upto n list = if n = 0 then list else upto (n - 1) (n :: list)
        let rec deep n = if n mod 100000 = 0 then print_string \"x\"; if n < 0 then 0 else 1 + deep (n + 1)
        ;; let list = upto (read_int ()) [] in deep 0 + List.length list",
    );
    if folder.shell("unshare --map-root-user --mount true").status != 0 {
        return eprintln!("skipped: a container cannot be imitated without a mount namespace");
    }
    // Both versions of control groups say 100 MiB, though nothing enforces it.
    folder.write(
        "contained",
        "mount -t tmpfs none /sys/fs/cgroup && mkdir /sys/fs/cgroup/memory &&
        echo 104857600 | tee /sys/fs/cgroup/memory.max > /sys/fs/cgroup/memory/memory.limit_in_bytes && ./main",
    );
    folder.pcf("build main.pcf").ok();
    let contained = |length| {
        folder.shell(&format!("echo {length} | unshare --map-root-user --mount sh contained"))
    };
    let depth = |length| contained(length).fails(3, "stack overflow").output.len();
    assert!(depth(1_000_000) < depth(1));
    contained(10_000_000).fails(3, "out of memory");
}

#[test]
fn a_loop_that_only_stores_needs_no_memory() {
    for name in ["store-loop", "stores-of-young-pointers"] {
        let program = crate::support::root().join(format!("tests/programs/large/{name}.cm"));
        let folder = Folder::new();
        std::fs::copy(program, folder.path("main.cm")).unwrap();
        folder.shell("$PCF build main.cm && ulimit -v 40000 && ./main").ok();
    }
}

#[test]
fn running_out_of_memory_while_compiling_is_an_error() {
    let folder =
        Folder::with_program(format!("let n = read_int () ;; 0{}", " + n".repeat(3_000_000)));
    folder.shell("ulimit -d 400000; $PCF build main.pcf").fails(1, "out of memory while compiling");
    assert!(!folder.path("main").exists());
}
