//! The commands, flags, files and output formats of the releases 97dad71 and 493fe3e keep working.
//!
//! Text must be the same, and numbers the same to a tolerance. Nothing here depends on the steps
//! that error control chooses.
#![cfg(unix)]

use std::process::Command;

/// A hundred times the `--rtol` of the transcript's runs.
const TOLERANCE: f64 = 1e-7;

fn same_word(found: &str, wanted: &str, tolerance: f64) -> bool {
    match (found.parse::<f64>(), wanted.parse::<f64>()) {
        _ if wanted == "*" => found.parse::<u64>().is_ok(),
        // Whole numbers are counts, and a float must not turn into one.
        (Ok(a), Ok(b)) if [found, wanted].iter().all(|word| word.contains(['.', 'e'])) => {
            (a - b).abs() <= tolerance * b.abs().max(0.01)
        }
        _ => found == wanted,
    }
}

fn same_line(found: &str, wanted: &str, tolerance: f64) -> bool {
    let separators = |line: &str| line.matches([',', ' ']).collect::<String>();
    let mut words = found.split([',', ' ']).zip(wanted.split([',', ' ']));
    separators(found) == separators(wanted) && words.all(|(a, b)| same_word(a, b, tolerance))
}

#[test]
fn the_transcript_of_the_release_still_holds() {
    replay(include_str!("transcript.txt"), 31);
}

#[test]
fn the_transcript_of_the_second_release_still_holds() {
    replay(include_str!("second.txt"), 24);
}

fn replay(transcript: &str, least_commands: usize) {
    let folder = tempfile::tempdir().unwrap();
    let files = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/files");
    for entry in std::fs::read_dir(files).unwrap().map(Result::unwrap) {
        std::fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
    }
    let exchanges: Vec<&str> = transcript.split("\n$ ").skip(1).collect();
    assert!(exchanges.len() >= least_commands);
    for exchange in exchanges {
        let (line, shown) = exchange.split_once('\n').unwrap();
        let shown = shown.split("\n## ").next().unwrap().trim_end();
        let script = format!("dsi() {{ \"$DSI\" \"$@\"; }}; set -o pipefail; {line}");
        let mut bash = Command::new("bash");
        bash.args(["-c", &script]).env("DSI", env!("CARGO_BIN_EXE_dsi")).current_dir(&folder);
        let output = bash.output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|s| String::from_utf8(s).unwrap());
        let context = format!("$ {line}\n{stdout}{stderr}");

        let (mut status, mut tolerance, mut printed) = (0, TOLERANCE, stdout.lines());
        for wanted in shown.lines() {
            if let Some(start) = wanted.strip_prefix("! ") {
                assert!(stderr.lines().any(|told| told.starts_with(start)), "{start}\n{context}");
            } else if let Some(number) = wanted.strip_prefix("? ") {
                status = number.parse().unwrap();
            } else if let Some(number) = wanted.strip_prefix("~ ") {
                tolerance = number.parse().unwrap();
            } else {
                let holds = printed.next().is_some_and(|found| same_line(found, wanted, tolerance));
                assert!(holds, "expected the line\n{wanted}\n{context}");
            }
        }
        assert_eq!((printed.next(), output.status.code()), (None, Some(status)), "{context}");
    }
}
