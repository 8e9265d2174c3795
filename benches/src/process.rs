//! Running a case in a process of its own, which is the only way to see its peak memory.

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use std::{path::Path, process::Command};

/// Runs a command that must succeed, and returns what it prints.
pub fn succeed(command: &mut Command) -> Result<String> {
    let output = command.output()?;
    ensure!(output.status.success(), "{command:?} failed: {}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?)
}

/// Runs a command whose last line of output is JSON.
pub fn figures_of(command: &mut Command) -> Result<Value> {
    Ok(serde_json::from_str(succeed(command)?.lines().last().unwrap_or_default())?)
}

/// Runs one of our hidden subcommands on a file, and returns the figures that it reports.
pub fn run(subcommand: &str, file: &Path, words: &[&str]) -> Result<Value> {
    let figures = figures_of(Command::new(std::env::current_exe()?).arg(subcommand).arg(file).args(words))?;
    println!("{} {}: {figures}", file.file_name().unwrap_or_default().display(), words.join(" "));
    Ok(figures)
}

/// One of the project's programs, from the same build as this one.
pub fn beside_this(program: &str) -> Result<Command> {
    Ok(Command::new(std::env::current_exe()?.with_file_name(program)))
}

/// Runs such a program with `--json`.
pub fn report_of(command: &mut Command) -> Result<Value> {
    figures_of(command.arg("--json"))
}

/// Prints a case's figures for `run`, with the process's peak memory.
pub fn report(mut figures: Value) -> Result<()> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse::<u64>().ok());
    figures["peak_bytes"] = json!(1024 * peak.context("the system gives no peak memory")?);
    println!("{figures}");
    Ok(())
}

/// A missing figure is NaN, which misses every target.
pub fn figure(figures: &Value, key: &str) -> f64 {
    figures[key].as_f64().unwrap_or(f64::NAN)
}
