//! Files as people save and name them, and outputs that lose nothing.

use std::fs;

use crate::Folder;
use crate::support::run;

#[test]
fn encodings_and_line_ends_make_no_difference() {
    let text = "(* café *)\nlet s = \"é\nü\" # note\n;; s\n;; 1 / 0\n";
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{FEFF}{text}").replace('\n', "\r\n").encode_utf16().flat_map(bytes).collect()
    };
    let variants: [Vec<u8>; 8] = [
        text.into(),
        format!("\u{FEFF}{text}").into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace(' ', "\u{A0}").replace("\"é", "“é").replace("ü\"", "ü”").into(),
        text.chars().map(|character| character as u8).chain([0x1A]).collect(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ];
    for variant in variants {
        assert_eq!(
            Folder::with_program(variant).pcf("run main.pcf").fails(3, "main.pcf:5:6:").output,
            "\"é\\nü\"\n"
        );
    }
}

#[test]
fn a_failed_build_leaves_the_output_as_it_was() {
    let folder = Folder::with_program("1 + true");
    folder.write("main", "precious");
    folder.pcf("build main.pcf").fails(1, "wrong type");
    folder.write("main.pcf", "1");
    run(folder.command("build main.pcf").env("PCF_LINKER", "false"), "").fails(1, "linker");
    assert_eq!(folder.read("main"), b"precious");
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 2);
}

#[test]
fn no_output_overwrites_the_source() {
    let folder = Folder::with_program("1");
    folder
        .shell(
            "ln main.pcf hard && ln -s main.pcf soft && cp main.pcf bare && cp main.pcf other.pcf &&
            ln -s other.pcf to-other && echo entry > own.cm",
        )
        .ok();
    for arguments in [
        "main.pcf -o main.pcf",
        "main.pcf -o ./hard",
        "main.pcf --emit cps -o soft",
        "bare",
        "main.pcf -o other.pcf",
        "main.pcf --emit core -o other.pcf",
        "main.pcf --emit cminor -o other.pcf",
        "main.pcf --emit obj -o to-other",
        "main.pcf --emit cminor -o own.cm",
    ] {
        folder.pcf(&format!("build {arguments}")).fails(1, "would overwrite");
    }
    folder.shell("$PCF build - -o bare < bare").fails(1, "would overwrite");
    assert_eq!(folder.shell("cat main.pcf bare other.pcf").ok(), "111");
}

#[test]
fn no_output_overwrites_a_module_or_an_empty_source() {
    let folder = Folder::with_program("Util.one");
    folder.write("library.txt", "let one = 1");
    folder.shell("ln -s library.txt util.ml && touch empty.mli empty.ml && echo x > OLD.C").ok();
    for output in ["library.txt", "util.ml", "empty.mli", "empty.ml", "OLD.C"] {
        folder.pcf(&format!("build main.pcf -o {output}")).fails(1, "would overwrite");
    }
    folder.pcf("runtime -o empty.mli").fails(1, "would overwrite");
    assert_eq!(folder.shell("cat library.txt empty.mli empty.ml OLD.C").ok(), "let one = 1x\n");
}

#[test]
fn printed_cminor_is_replaced_only_until_it_is_edited() {
    let (folder, emit) = (Folder::with_program("41"), "build main.pcf --emit cminor -o main.cm");
    folder.pcf(emit).ok();
    folder.write("main.pcf", "4242");
    folder.pcf(emit).ok();
    assert_eq!(folder.shell("$PCF run main.cm && sed -i s/4242/4343/ main.cm").ok(), "4242\n");
    folder.pcf(emit).fails(1, "would overwrite");
    assert_eq!(folder.pcf("run main.cm").ok(), "4343\n");
}

#[test]
fn generating_again_keeps_what_was_edited() {
    for edited in ["random-1.pcf", "random-1.in"] {
        let folder = Folder::new();
        folder.shell("$PCF generate . --count 2 && $PCF generate . --count 3").ok();
        folder.write(edited, "1");
        folder.pcf("generate . --count 3").fails(1, &format!("would overwrite `./{edited}`"));
        assert_eq!(folder.read(edited), b"1");
    }
}

#[test]
fn outputs_may_be_links_and_devices() {
    let folder = Folder::with_program("1");
    assert_eq!(folder.shell("touch real && ln -s real link && $PCF build main.pcf -o link && test -L link && ./real").ok(), "1\n");
    folder.shell("$PCF build main.pcf -o /dev/null && test -c /dev/null").ok();
    folder.pcf("build main.pcf -o /dev/full").fails(1, "no space");
    folder.pcf("build main.pcf -o nowhere/main").fails(1, "cannot write");
}

#[test]
fn an_output_keeps_its_mode_and_a_link_may_lead_to_a_new_file() {
    let script = "touch kept && chmod 640 kept && $PCF build main.pcf --emit cps -o kept &&
        touch run && chmod 700 run && $PCF build main.pcf -o run && stat -c %a kept run &&
        ln -s new link && $PCF build main.pcf -o link && test -L link && ./new";
    assert_eq!(Folder::with_program("1").shell(script).ok(), "640\n700\n1\n");
}

#[test]
fn standard_output_by_name_appends() {
    let folder = Folder::with_program("1");
    let core = folder.pcf("build main.pcf --emit core").ok();
    let script = "echo old > log && $PCF build main.pcf --emit core -o /dev/stdout >> log &&
        { echo first; $PCF build main.pcf --emit core -o /dev/stdout; echo last; } > whole && cat log whole";
    assert_eq!(folder.shell(script).ok(), format!("old\n{core}first\n{core}last\n"));
}

#[test]
fn names_stay_text() {
    let (folder, name) = (Folder::new(), "-a \"b\" $(c);é\\.pcf");
    folder.write(name, "let rec pcf_collect n = if n = 0 then [] else List.rev (n :: pcf_collect (n - 1))\nlet rec memcpy n = 1 / n + memcpy (n - 1)\n;; memcpy (List.length (pcf_collect 2))");
    run(folder.command("run -g --").arg(name), "").fails(3, &format!("{name}:2:22"));
    let printed = run(folder.command("build --emit cminor --").arg(name), "").ok();
    run(&mut folder.command("run -"), &printed).fails(3, &format!("{name}:2:22"));
    let report: serde_json::Value =
        serde_json::from_str(&run(folder.command("compare --format json --").arg(name), "").ok())
            .unwrap();
    assert_eq!(report["programs"][0]["file"], name);
}

#[test]
fn running_leaves_nothing_behind() {
    let folder = Folder::with_program("1");
    assert_eq!(
        folder.shell("mkdir scratch && TMPDIR=scratch $PCF run main.pcf && ls -A scratch").ok(),
        "1\n"
    );
}
