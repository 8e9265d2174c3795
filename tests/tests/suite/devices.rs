//! `nexsplat devices --check`.

use nexsplat_tests::programs::{Finished, Sandbox};

/// Without the validation layers, whose older versions hide maximal reconvergence.
#[test]
fn a_gpus_paths_pass_the_check_with_maximal_reconvergence() {
    let sandbox = Sandbox::default().restricted("as-gpu").unvalidated();
    let report = sandbox.run("nexsplat devices --check --json").json();
    let checks = report["checks"].as_array().unwrap();
    assert!(report["passed"] == true && checks.len() == 28, "{report}");
    assert_eq!(checks.iter().filter(|check| check["gradient_error"].as_f64() > Some(0.0)).count(), 19);
    assert!(report["features"].as_str().unwrap().ends_with(", maximal reconvergence"), "{report}");
}

#[test]
fn a_device_that_fails_gives_a_whole_report_and_an_error() {
    let sandbox = Sandbox::default().restricted("no-ray-queries,no-ray-pipelines,lost-after=25");
    let Finished { stdout, stderr } =
        Finished::checked(sandbox.command("nexsplat devices --check").output().unwrap(), 1);
    assert!(stdout.contains("no ray queries") && stdout.contains("\nok ") && stdout.contains("\nFAILED"), "{stdout}");
    assert!(stderr.contains("of 4 checks failed"), "{stderr}");
}
