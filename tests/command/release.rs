//! The release archives, unpacked in the folder that `PCF_RELEASE` names.

use std::path::PathBuf;
use std::{env, fs};

use pcf_backend::{Launcher, Target, wine};

use crate::Folder;
use crate::support::{Ran, WINDOWS, is_available, is_ready, root, run};

const SOURCES: [&str; 4] = ["sat.pcf", "puzzle.lpcf", "raytracer.ml", "squares.cm"];

fn released(system: &str, name: &str) -> Option<PathBuf> {
    let folders = env::var_os("PCF_RELEASE").into_iter().flat_map(|all| fs::read_dir(all).unwrap());
    let mut folders = folders.map(|entry| entry.unwrap().path());
    let found = folders.find(|folder| folder.to_string_lossy().ends_with(system));
    is_available("PCF_RELEASE (see docs/testing.md)", found.is_some());
    found.map(|folder| folder.join("bin").join(name))
}

/// With the examples, and a program of two files in a folder.
fn workplace() -> Folder {
    let folder = Folder::new();
    for name in SOURCES {
        fs::copy(root().join("examples").join(name), folder.path(name)).unwrap();
    }
    fs::create_dir(folder.path("größe")).unwrap();
    folder.write("größe/main.ml", "let () = print_string (Helper.greet Sys.argv.(1))");
    folder.write(
        "größe/helper.ml",
        "let greet name =\r\n  assert (name <> \"\"); \"¡\" ^ name ^ \"\\n\"",
    );
    folder
}

struct Windows(PathBuf, Folder, #[expect(dead_code, reason = "it keeps Wine running")] Launcher);

impl Windows {
    fn new() -> Option<Self> {
        let pcf = released("-windows", "pcf.exe").filter(|_| is_ready(WINDOWS))?;
        Some(Self(pcf, workplace(), Launcher::start(Target::Windows).unwrap()))
    }

    fn pcf(&self, arguments: &str) -> Ran {
        let mut command = wine("wine".as_ref());
        command.arg(&self.0).args(arguments.split(' ')).current_dir(self.1.path(""));
        run(&mut command, "")
    }
}

#[test]
fn one_file_builds_for_every_target() {
    let (Some(pcf), folder) = (released("-linux", "pcf"), workplace()) else { return };
    fs::copy(pcf, folder.path("pcf")).unwrap();
    for target in Target::ALL {
        folder.alone(folder.path("pcf"), &format!("build sat.pcf --target {target} -o out")).ok();
        if is_ready(target.triple()) {
            let launcher = Launcher::start(target).unwrap();
            let executable = pcf_backend::Executable::new(&folder.read("out")).unwrap();
            let printed = run(&mut launcher.command(&executable, "sat".as_ref(), &[]), "").ok();
            assert_eq!(printed, include_str!("../../examples/sat.out"), "{target}");
        }
    }
}

#[test]
fn on_windows_pcf_does_what_it_does_on_linux() {
    let Some(windows) = Windows::new() else { return };
    let folder = &windows.1;
    folder.write("wrong.pcf", "let π = 1 + true");
    folder.write("deep.pcf", format!("{}1", "1 + ".repeat(200_000)));
    folder.write(
        "files.ml",
        "let () = let file = open_out \"new\" in output_string file \"a\\n\"; close_out file;
        print_string (input_line (open_in \"new\")); ignore (open_in \"absent\")",
    );
    for arguments in [
        "check sat.pcf",
        "check wrong.pcf",
        "eval sat.pcf",
        "eval deep.pcf",
        "eval puzzle.lpcf",
        "run puzzle.lpcf",
        "run größe/main.ml -- 世界",
        "eval größe/main.ml -- 世界",
        "run größe/main.ml",
        "eval files.ml",
        "run files.ml",
        "compare --strict files.ml sat.pcf",
        "prove puzzle.lpcf",
        "build sat.pcf -o sat.pcf",
        "build sat.pcf --emit cminor",
    ] {
        assert_eq!(windows.pcf(arguments), folder.pcf(arguments), "{arguments}");
    }
    windows.pcf("build sat.pcf").ok();
    assert!(folder.read("sat.exe").starts_with(b"MZ"));
    windows.pcf("run sat.pcf --target x86_64").fails(1, "cannot run a program for");
}

#[test]
fn windows_and_linux_build_the_same_bytes() {
    let (Some(windows), Some(linux)) = (Windows::new(), released("-linux", "pcf")) else { return };
    for target in Target::ALL {
        for source in SOURCES.into_iter().chain(["größe/main.ml -g"]) {
            let build = |output| format!("build {source} --target {target} -o {output}");
            windows.pcf(&build("one")).ok();
            windows.1.alone(&linux, &build("other")).ok();
            assert!(windows.1.read("one") == windows.1.read("other"), "{source} for {target}");
        }
    }
}
