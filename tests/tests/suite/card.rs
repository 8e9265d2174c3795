//! `scripts/card`: its order, what it does after a failure, and its packed folder.

use clap::Parser;
use nexsplat_tests::{
    fixture,
    programs::{Finished, Sandbox},
};
use std::{fs, os::unix::fs::PermissionsExt, path::Path, process::Command};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts/card");

/// Stands for both programs on a bad card. It notes each command, and then fails it in another way.
const BAD_CARD: &str = r#"#!/bin/sh
echo "$(basename "$0") $*" >>commands
case "$NEXSPLAT_RESTRICT $*" in
*no-reconvergence*) echo "All checks passed." ;;
*--check*) echo "FAILED tiles, gradients off by 1e0"; exit 1 ;;
*bench*exponential*) exec sleep 1000 ;;
*bench*quadratic*) echo "cannot read $HOME/scan.ply" >&2; kill -SEGV $$ ;;
*--lod*) echo '{"after":{"frame_ms":2.5,"psnr":31.25,"worst_psnr":20.0},"seconds":12.5,"steps":500}' ;;
*refine*) exit 3 ;;
esac
"#;

fn card(sandbox: &Sandbox, script: impl AsRef<Path>, options: &str, status: i32) -> Finished {
    let mut command = Command::new("bash");
    command.arg(script.as_ref()).args(options.split_whitespace());
    command.current_dir(sandbox.path("")).envs(&sandbox.environment);
    Finished::checked(command.output().unwrap(), status)
}

/// The name of each step in a summary, with the first word of how it ended.
fn verdicts(summary: &str) -> Vec<String> {
    let lines = summary.lines().skip(2).take_while(|line| !line.is_empty());
    let words = lines.map(|line| line.split_whitespace().collect::<Vec<_>>());
    words.map(|words| format!("{} {}", words[0], words[3])).collect()
}

#[test]
fn it_goes_on_after_a_failure_a_hang_and_a_crash() {
    let sandbox = Sandbox::default().with("HOME", "/home/alice");
    for program in ["bad/nexsplat", "bad/trainer"] {
        sandbox.write(program, BAD_CARD);
        fs::set_permissions(sandbox.path(program), fs::Permissions::from_mode(0o755)).unwrap();
    }
    card(&sandbox, SCRIPT, "fixtures/splats/clean.ply --programs bad --device 0 --seconds 40 --out results", 1);

    let summary = sandbox.text("results/summary.txt");
    let expected = [
        "devices ok",
        "check FAILED",
        "check-no-reconvergence ok",
        "bench-exponential OUT",
        "bench-quadratic CRASHED",
        "refine FAILED",
        "refine-lod ok",
    ];
    assert_eq!(verdicts(&summary), expected, "{summary}");
    assert!(summary.contains("500 steps in 12.5 s: 40 a second") && summary.contains("31.2 dB, 2.5 ms"), "{summary}");
    assert!(summary.contains("cannot read ~/scan.ply") && !summary.contains("alice"), "{summary}");

    for line in sandbox.text("commands").lines().skip(1) {
        let words = line.split(' ');
        let error = if line.starts_with("trainer") {
            nexsplat_trainer::commands::Command::try_parse_from(words).err()
        } else {
            nexsplat::Command::try_parse_from(words).err()
        };
        assert!(error.is_none() && line.contains("--device 0"), "{line}: {error:?}");
        assert_eq!(line.contains("clean.ply"), !line.contains("--check"), "{line}");
    }
}

#[test]
fn its_packed_folder_runs_the_programs_in_it() {
    let sandbox = Sandbox::default();
    let program = sandbox.command("nexsplat");
    let programs = Path::new(program.get_program()).parent().unwrap();
    card(&sandbox, SCRIPT, &format!("--pack packed --programs {}", programs.display()), 0);
    fs::rename(sandbox.path("packed"), sandbox.path("moved")).unwrap();
    let loader = fs::symlink_metadata(sandbox.path("moved/lib/libvulkan.so.1")).unwrap();
    let size = |path: &Path| fs::metadata(path).unwrap().len();
    assert!(loader.is_file() && size(&sandbox.path("moved/bin/trainer")) < size(&programs.join("trainer")));

    // Without its device, each command ends at once.
    card(&sandbox, "moved/card", "--device no-such-card --out results", 1);
    let summary = sandbox.text("results/summary.txt");
    assert!(verdicts(&summary)[0] == "devices ok" && summary.contains("back ends:"), "{summary}");
    for step in ["check", "bench-exponential", "bench-quadratic", "refine", "refine-lod"] {
        let log = sandbox.text(&format!("results/{step}.log"));
        assert!(log.split_once("error:").unwrap().1.contains("no-such-card"), "{log}");
    }
}

#[test]
fn it_refuses_bad_options_and_a_folder_that_is_in_use() {
    let sandbox = Sandbox::default();
    sandbox.write("used/notes.txt", "mine");
    let with_scene = format!("--pack new {}", fixture("splats/clean.ply").display());
    for (options, word) in [
        ("--out used", "not empty"),
        ("--pack used", "not empty"),
        ("missing.ply", "does not exist"),
        ("--seconds soon", "whole number"),
        ("--out", "needs a value"),
        ("--quick", "no option"),
        ("", "lacks nexsplat"),
        (&with_scene, "takes no scene"),
    ] {
        let said = card(&sandbox, SCRIPT, &format!("--programs used {options}"), 2).stderr;
        assert!(said.contains(word), "{options}: {said}");
    }
}
