//! No slip, signal or closed pipe costs the user a file or a result.

use std::fs;
use std::io::{Read, Write};
use std::os::unix::fs::symlink;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;

use crate::{Outcome, command};

const RING: &str = "solve u_t=u_xx --domain x=0..1 --boundary periodic --init u=x --grid 9";
const CIRCLE: &str = "solve x'=y y'=-x --init x=1,y=0";

fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let model = "residual = \"v' = interp(air, t)\"\n[init]\nv = 0\n[tables]\nair = \"data.csv\"\n";
    fs::write(folder.path().join("model.toml"), model).unwrap();
    fs::write(folder.path().join("data.csv"), "t,v\n0,1\n1,2\n").unwrap();
    folder
}

fn contents(folder: &Path) -> Vec<(String, Vec<u8>)> {
    let files = fs::read_dir(folder).unwrap().map(Result::unwrap);
    let read = |file: fs::DirEntry| {
        (file.file_name().into_string().unwrap(), fs::read(file.path()).unwrap_or_default())
    };
    let mut all = Vec::from_iter(files.map(read));
    all.sort();
    all
}

/// The command must end with this status and message, and change no file.
#[track_caller]
fn assert_harmless(folder: &TempDir, line: &str, status: i32, message: &str) {
    let before = contents(folder.path());
    let stdin = fs::File::open(folder.path().join("data.csv")).unwrap();
    let run = Outcome::of(command(line).current_dir(folder).stdin(stdin));
    assert!(run.status == status && run.stderr.contains(message), "{line}\n{}", run.stderr);
    assert_eq!(contents(folder.path()), before, "{line}");
}

#[test]
fn no_output_replaces_an_input_or_another_output() {
    let folder = folder();
    let file = |name| folder.path().join(name);
    symlink("data.csv", file("link.svg")).unwrap();
    symlink("data.csv", file("ring_0001.vtk")).unwrap();
    symlink("new.svg", file("dangling.csv")).unwrap();
    fs::hard_link(file("data.csv"), file("twin.csv")).unwrap();
    fs::create_dir(file("inner")).unwrap();
    for line in [
        "solve v'=hold(air,t) --table air=data.csv --init v=0 --to 1 --output inner/../data.csv",
        "solve v'=hold(air,t) --table air=data.csv[t,v] --init v=0 --to 1 --output data.csv",
        "solve model.toml --to 1 --output twin.csv",
        "solve model.toml --to 1 --output dangling.csv --plot new.svg",
        "emit model.toml --lang c --output ./model.toml",
        "sweep v'=-v --cases data.csv --to 1 --output data.csv",
        "sweep v'=-v --cases - --to 1 --output data.csv",
        "fit v'=k --param k=1 --init v=1 --estimate k --data data.csv --plot link.svg",
        "compare --file model.toml --to 1 --steps 1 --plot link.svg",
        &format!("{RING} --table air=data.csv --to 1 --every 0.5 --output ring.vtk"),
    ] {
        assert_harmless(&folder, line, 2, "would overwrite");
    }
}

#[test]
fn a_run_that_fails_before_its_first_step_replaces_nothing() {
    let folder = folder();
    for name in ["out.csv", "out_0000.vtk", "out.svg"] {
        fs::write(folder.path().join(name), "earlier").unwrap();
    }
    fs::write(folder.path().join("cases.csv"), "v\n1\n").unwrap();
    let too_long = "solve v'=-v^2 --init v=1 --to 9 --step 9 --output out.csv --plot out.svg";
    assert_harmless(&folder, too_long, 1, "t = 0.0");
    let ring = RING.replace("u_xx", "u_xx+9*u^2");
    assert_harmless(&folder, &format!("{ring} --to 9 --step 9 --every 9 --output out.vtk"), 1, "");
    assert_harmless(
        &folder,
        "sweep v'=-v --cases cases.csv --to v --step 1e-12 --output out.csv",
        2,
        "",
    );
}

fn wait_until(condition: impl Fn() -> bool) {
    let waited = (0..6000).find(|_| {
        std::thread::sleep(Duration::from_millis(10));
        condition()
    });
    assert!(waited.is_some());
}

fn wait_for_draft(folder: &TempDir) {
    let is_draft =
        |(name, bytes): &(String, Vec<u8>)| name.starts_with(".dsi-") && !bytes.is_empty();
    wait_until(|| contents(folder.path()).iter().any(is_draft));
}

/// The child must die of the signal, and leave no draft. Returns what it printed.
fn interrupt(child: Child, signal: i32, folder: &TempDir) -> String {
    let kill = format!("kill -{signal} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.signal(), Some(signal));
    assert!(contents(folder.path()).iter().all(|(name, _)| !name.starts_with('.')));
    String::from_utf8(output.stdout).unwrap()
}

fn start(folder: &TempDir, line: &str) -> Child {
    let mut command = command(line);
    command.current_dir(folder).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    command.spawn().unwrap()
}

/// INT and HUP may be ignored where the tests run, and the command then ignores them too.
fn heeded_signals() -> impl Iterator<Item = i32> {
    [1, 2, 15].into_iter().filter(|signal| {
        !Command::new("sh").args(["-c", &format!("kill -{signal} $$")]).status().unwrap().success()
    })
}

#[test]
fn an_interrupted_run_keeps_its_rows_and_its_figure() {
    for signal in heeded_signals() {
        let folder = folder();
        let line = format!(
            "{CIRCLE} --to 1e7 --every 0.1 --max-steps 1e9 --output out.csv --plot out.svg"
        );
        let child = start(&folder, &line);
        wait_for_draft(&folder);
        interrupt(child, signal, &folder);
        let text = fs::read_to_string(folder.path().join("out.csv")).unwrap();
        let last = text.strip_suffix('\n').unwrap().lines().last().unwrap().split(',');
        let [t, x, _] = Vec::from_iter(last.map(|cell| cell.parse::<f64>().unwrap()))[..] else {
            panic!("the last row is cut short");
        };
        assert!(t > 10.0 && (x - t.cos()).abs() < 0.1 && folder.path().join("out.svg").exists());
    }
}

#[test]
fn an_interrupted_series_has_its_index_and_its_rows() {
    let folder = folder();
    let child =
        start(&folder, &format!("{RING} --to 1e5 --step 1e-3 --every 0.1 --output ring.vtk"));
    wait_until(|| folder.path().join("ring_0002.vtk").exists());
    let rows = interrupt(child, 15, &folder).lines().count() - 1;
    let index = fs::read_to_string(folder.path().join("ring.vtk.series")).unwrap();
    let frames = contents(folder.path()).iter().filter(|(name, _)| name.ends_with(".vtk")).count();
    assert_eq!((index.matches("\"name\"").count(), rows), (frames, 9 * frames));
}

#[test]
fn a_sweep_that_waits_for_input_keeps_its_cases() {
    let folder = folder();
    let mut child =
        start(&folder, "sweep v'=0 --cases - --to 1 --step 1 --method radau1 --output out.csv");
    let mut stdin = child.stdin.take().unwrap();
    // More than a batch, and than the reader looks ahead.
    write!(stdin, "v\n{}", format!("{:40}\n", 1.5).repeat(8000)).unwrap();
    wait_for_draft(&folder);
    interrupt(child, 15, &folder);
    let text = fs::read_to_string(folder.path().join("out.csv")).unwrap();
    assert!(text.matches("1.5,1.0,1.5,ok\n").count() >= 4096 && text.ends_with('\n'));
}

#[test]
fn a_closed_pipe_drops_no_file() {
    for (line, file) in [
        (format!("{CIRCLE} --to 10 --every 0.001 --plot out.svg"), "out.svg"),
        (format!("{RING} --to 1 --every 0.5 --output ring.vtk"), "ring.vtk.series"),
        ("compare v'=-v --init v=1 --to 1 --steps 0.5 --plot out.svg".into(), "out.svg"),
        (
            "fit v'=k --param k=2 --init v=1 --estimate k --data data.csv --plot out.svg".into(),
            "out.svg",
        ),
        ("analyze --method radau1 --plot out.svg".into(), "out.svg"),
    ] {
        let (folder, (reader, writer)) = (folder(), std::io::pipe().unwrap());
        drop(reader);
        let mut child = command(&line)
            .current_dir(&folder)
            .stdout(writer)
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut told = String::new();
        child.stderr.take().unwrap().read_to_string(&mut told).unwrap();
        assert!(
            child.wait().unwrap().success() && folder.path().join(file).exists(),
            "{line}\n{told}"
        );
    }
}
