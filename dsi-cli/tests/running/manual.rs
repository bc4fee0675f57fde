//! Runs the commands that the README, the manual and `--help` show.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Outcome, dsi};

/// A folder with a copy of `examples`, so that the commands can write files.
fn scratch(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    let examples = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples");
    assert!(Command::new("cp").arg("-R").arg(examples).arg(&folder).status().unwrap().success());
    folder
}

fn shell(line: &str, folder: &Path) -> String {
    let script = format!("dsi() {{ \"$DSI\" \"$@\"; }}; set -o pipefail; {line}");
    let mut command = Command::new("bash");
    let run = Outcome::of(
        command.args(["-c", &script]).env("DSI", env!("CARGO_BIN_EXE_dsi")).current_dir(folder),
    );
    assert_eq!(run.status, 0, "{line}\n{}", run.stderr);
    run.stdout
}

/// Runs each line that is a `dsi` command, and returns how many there were.
fn run_commands(text: &str, folder: &Path) -> usize {
    let commands: Vec<&str> =
        text.lines().map(str::trim).filter(|line| line.starts_with("dsi ")).collect();
    commands.iter().for_each(|line| _ = shell(line, folder));
    commands.len()
}

/// In a `sh` block each `dsi` line must succeed. In a `console` block it must also print what follows.
#[test]
fn the_commands_of_the_manual_run_as_shown() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let pages = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    let (folder, mut count) = (scratch("manual"), 0);
    for page in pages.chain([root.join("README.md")]) {
        let text = fs::read_to_string(&page).unwrap().replace("\\\n", "");
        for block in text.split("```").skip(1).step_by(2) {
            if let Some(lines) = block.strip_prefix("sh\n") {
                count += run_commands(lines, &folder);
            } else if let Some(dialogue) = block.strip_prefix("console") {
                for exchange in dialogue.split("\n$ ").skip(1) {
                    let (line, shown) = exchange.split_once('\n').unwrap_or((exchange, ""));
                    assert_eq!(
                        shell(line, &folder).trim_end(),
                        shown.trim_end(),
                        "{}",
                        page.display()
                    );
                    count += 1;
                }
            }
        }
    }
    assert!(count > 10, "only {count} commands were found");
}

#[test]
fn the_examples_of_the_help_run() {
    let folder = scratch("help");
    for subcommand in ["", "derive", "solve", "steady", "linearize", "analyze", "compare"] {
        let help = dsi(&format!("{subcommand} --help")).stdout.replace("\\\n", "");
        assert!(run_commands(&help, &folder) > 0, "{subcommand}");
    }
}
