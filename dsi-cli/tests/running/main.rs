//! `dsi solve` and `dsi derive` as a user runs them, and the commands of the manual.

mod accuracy;
mod agreement;
mod algebraic;
mod arrays;
mod delays;
#[cfg(unix)]
mod files;
mod index;
mod instants;
mod invariance;
mod language;
mod large;
mod limits;
mod linearize;
#[cfg(unix)]
mod losses;
mod machine_code;
#[cfg(unix)]
mod manual;
mod mistakes;
mod nonsmooth;
mod outputs;
mod solve;
mod steady;
mod tables;
mod verify;
mod work;

use std::process::Command;

struct Outcome {
    status: i32,
    stdout: String,
    stderr: String,
}

impl Outcome {
    fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code().unwrap(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    fn rows(&self) -> Vec<Vec<f64>> {
        let row = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
        self.stdout.lines().skip(1).map(row).collect()
    }

    #[track_caller]
    fn json(&self) -> serde_json::Value {
        assert_eq!(self.status, 0, "{}", self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }

    fn times(&self) -> Vec<f64> {
        self.rows().iter().map(|row| row[0]).collect()
    }
}

/// A command line whose arguments are separated by spaces, or held in double quotes.
fn command(line: &str) -> Command {
    let parts = line.split('"').enumerate();
    let arguments = parts.flat_map(|(k, part)| match k % 2 {
        0 => part.split_whitespace().collect(),
        _ => vec![part],
    });
    let mut command = Command::new(env!("CARGO_BIN_EXE_dsi"));
    command.args(arguments).current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."));
    command
}

fn dsi(line: &str) -> Outcome {
    Outcome::of(&mut command(line))
}

/// The last row's value in each named column must be within `tolerance` of the wanted one, relatively.
#[track_caller]
fn assert_ends(run: &Outcome, wanted: &[(&str, f64)], tolerance: f64) {
    assert_eq!(run.status, 0, "{}", run.stderr);
    let (header, last) = (run.stdout.lines().next().unwrap(), run.rows().pop().unwrap());
    for &(name, value) in wanted {
        let found = last[header.split(',').position(|column| column == name).unwrap()];
        assert!((found - value).abs() <= tolerance * value.abs(), "{name}: {found} is not {value}");
    }
}
