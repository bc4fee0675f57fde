//! Limits are met before the work, and what the command says of itself is true.

use crate::dsi;

#[cfg(target_os = "linux")]
#[test]
fn a_grid_past_the_memory_at_hand_is_refused_at_once() {
    let rod = "u_t=u_xx --domain x=0..1 --boundary periodic --init u=0 --grid 1e7";
    let cavity = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/models/cavity.toml");
    for line in [
        format!("solve {rod} --to 1"),
        format!("steady {rod}"),
        format!("solve '{cavity}' --grid 500x500 --to 1"),
    ] {
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &format!("ulimit -v 2000000 && exec \"$0\" {line}")]);
        let run = crate::Outcome::of(shell.arg(env!("CARGO_BIN_EXE_dsi")));
        assert!(run.status == 2 && run.stderr.contains("GB or more"), "{line}\n{}", run.stderr);
    }
}

#[test]
fn a_schedule_that_is_too_fine_is_refused_unless_the_run_can_stop() {
    let line = "solve x'=0 --init x=0 --to 1 --event \"every 1e-12 => x = x + 1\"";
    for flags in ["", "--step 0.5"] {
        let run = dsi(&format!("{line} {flags}"));
        assert!(run.status == 2 && run.stderr.contains("more than 1e9 parts"), "{}", run.stderr);
    }
    assert_eq!(dsi(&format!("{line} --event \"x > 3 => stop\"")).status, 0);
    assert_eq!(dsi(&line.replace("1e-12", "1e-12 until 1e-11")).status, 0);
}

#[test]
fn a_fourth_derivative_is_not_asked_for_the_condition_that_it_has() {
    let sides = "--domain x=0..1 --boundary u(0)=0 --boundary u(1)=0";
    let told = dsi(&format!("solve u_t=-u_xxxx {sides} --init u=0 --grid 11 --to 1")).stderr;
    assert!(told.contains("`u_x(0) = 0` or `u_xx(0) = 0`") && !told.contains("`u(0)"), "{told}");
}

#[test]
fn each_method_of_the_manual_can_be_named_or_is_marked() {
    let page = include_str!("../../../docs/choosing.md");
    assert!(page.contains("They and `radau13` are chosen only by dsi"));
    for method in page.split('`').filter(|word| word.starts_with("radau")) {
        let run = dsi(&format!("solve v'=-v --init v=1 --to 1 --method {method}"));
        assert_eq!(run.status == 0, method != "radau13", "{method}");
    }
    let help = Vec::from_iter(dsi("solve --help").stdout.split_whitespace().map(String::from));
    assert!(help.join(" ").contains("under error control, the run chooses"));
}

#[test]
fn the_command_carries_the_notices_of_its_crates() {
    let notices = dsi("licenses").stdout;
    assert!(["\nfaer 0.", "\nclap 4.", "Bitstream"].iter().all(|part| notices.contains(part)));
}
