//! `dsi solve` on grids, run as a binary.

mod choice;
mod files;
mod flow;
mod fluxes;
mod layers;
mod lumped;
mod mistakes;
mod observe;
mod orders;
mod steps;
mod upwind;
mod varied;
mod waves;

use std::process::Command;

const MODELS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/models");

struct Solved {
    status: i32,
    stdout: String,
    stderr: String,
}

/// Runs `dsi solve` on parts between bars. A part is a flag with its value, or else a residual.
/// `bc` stands for `--boundary`, with several conditions between semicolons.
fn solve(parts: &str) -> Solved {
    let mut command = Command::new(env!("CARGO_BIN_EXE_dsi"));
    command.arg("solve");
    for part in parts.split('|').map(str::trim) {
        match part.split_once(' ') {
            Some(("bc", all)) => command.args(all.split(';').map(|c| format!("--boundary={c}"))),
            Some((flag, value)) if flag.starts_with("--") => command.arg(format!("{flag}={value}")),
            _ => command.arg(part),
        };
    }
    let (output, text) = (command.output().unwrap(), |bytes| String::from_utf8(bytes).unwrap());
    let status = output.status.code().unwrap();
    Solved { status, stdout: text(output.stdout), stderr: text(output.stderr) }
}

impl Solved {
    fn rows(&self) -> Vec<Vec<f64>> {
        assert_eq!(self.status, 0, "{}", self.stderr);
        let row = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
        self.stdout.lines().skip(1).map(row).collect()
    }

    /// The largest distance of the last column from `exact` of the whole row.
    fn error(&self, exact: impl Fn(&[f64]) -> f64) -> f64 {
        let errors = self.rows().into_iter().map(|row| (row[row.len() - 1] - exact(&row)).abs());
        errors.max_by(f64::total_cmp).unwrap()
    }

    /// The last row must end in these values, each within `tolerance`.
    #[track_caller]
    fn ends(&self, wanted: &[f64], tolerance: f64) {
        let last = self.rows().pop().unwrap();
        let found = &last[last.len() - wanted.len()..];
        assert!(found.iter().zip(wanted).all(|(a, b)| (a - b).abs() <= tolerance), "{found:?}");
    }

    #[track_caller]
    fn says(&self, status: i32, words: &str) {
        assert!(self.status == status && self.stderr.contains(words), "{}", self.stderr);
    }
}
