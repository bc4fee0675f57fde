//! Tables from files. The tent through (0, 0), (1.5, 2) and (4, 0) has the area 4.

use std::fs;

use crate::{Outcome, command};

fn integrate(table: impl AsRef<[u8]>, flags: &str) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("in.csv"), table).unwrap();
    let line = format!("solve y'=interp(flow,t) --table flow=in.csv --init y=0 --at 4 {flags}");
    Outcome::of(command(&line).current_dir(&folder))
}

#[test]
fn files_as_people_save_them_give_the_same_area() {
    for (table, warning) in [
        ("t,flow\n0,0\n1.5,2\n4,0\n", ""),
        ("0,0\n1.5,2\n4,0", ""),
        ("0 0\n1.5   2\n4 0\n", ""),
        ("# hours litres\n0 0\n1.5 2\n4 0\n", ""),
        ("\u{feff}Pump 7, 2024\r\n\r\nZeit;Menge\r\nh;l/h\r\n0;0\r\n1,5;2\r\n4;0\r\n;\r\n", ""),
        ("hour,note,Flow [l/h],wind\n0,a,0,\n1.5,\"b, c\",2,9\n4,,0,x\n", ""),
        ("t\tflow\n4\t0\n1.5\t2\n0\t0\n", ""),
        ("t,flow\n0,0\n1.5,2\n1.5,2\n4,0\n", ""),
        ("t,flow\n0,0\n4,0\n1.5,2\n", "out of order at line 4"),
        ("t,flow\n-1,\n0,0\n1,n/a\n1.5,2\n4,0\n", "no value in 2 of its rows, the first at line 2"),
    ] {
        let run = integrate(table, "");
        assert_eq!(run.status, 0, "{table}{}", run.stderr);
        assert!((run.rows()[0][1] - 4.0).abs() < 1e-9, "{table}");
        assert!(
            run.stderr.contains(warning) && run.stderr.is_empty() == warning.is_empty(),
            "{table}"
        );
    }
    let thousands = integrate("t;flow\n0;0\n1;2.000\n4;0\n", "--decimal comma");
    assert!((thousands.rows()[0][1] - 4000.0).abs() < 1e-6);
}

#[test]
fn what_could_be_misread_is_named() {
    for (table, words) in [
        ("t,flow\n0,0\n1,2\n1,3\n4,0\n", "2.0 at line 3, and 3.0 at line 4"),
        ("t,flow\n#REF!,0\n0,2\n4,0\n", "line 2: the cell for `t` holds"),
        ("t,flow\n0,0\n,2\n4,0\n", "no argument at line 3"),
        ("t,flow\nO,0\n1,2\n4,0\n", "line 2: the cell for `t` holds"),
        ("t,flow\n0,0\n1,2 l\n4,0\n", "line 3: the cell for `flow` holds `2 l`"),
        ("t;flow\n0;0\n1;2.000\n4;0\n", "--decimal"),
        ("t,flow\n0,0\n1,5,2\n4,0\n", "line 3 has 3"),
        ("t,a,b\n0,0,0\n4,0,0\n", "not just one is `flow`"),
        ("flow,t\n0,0\n1,4\n", "`flow` is the first column"),
        ("day,flow\n2024-01-01,0\n2024-01-02,2\n", "holds `2024-01-01`"),
        ("t,flow\n0,\n", "no row with a value"),
        ("", "no row of two or more numbers"),
    ] {
        let run = integrate(table, "");
        assert!(run.status == 2 && run.stderr.contains(words), "{table}{}", run.stderr);
    }
    let short = integrate("t,flow\n0,0\n3,2\n", "");
    assert!(short.status == 1 && short.stderr.contains("`flow`"), "{}", short.stderr);
}

#[test]
fn a_model_file_names_its_tables_relative_to_itself_and_a_flag_overrides_them() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name| folder.path().join(name);
    fs::create_dir(file("models")).unwrap();
    let model =
        "residual = \"y' = k*hold(flow, t)\"\n[init]\ny = 0\n[tables]\nflow = \"flow.csv\"\n";
    fs::write(file("models/tank.toml"), model).unwrap();
    fs::write(file("models/flow.csv"), "t,flow\n0,1\n1,3\n").unwrap();
    fs::write(file("other.csv"), "t,flow\n0,5\n").unwrap();
    fs::write(file("cases.csv"), "k\n1\n2\n").unwrap();
    let dsi = |line: &str| Outcome::of(command(line).current_dir(&folder));
    let solve = "solve models/tank.toml --param k=1 --at 2";
    assert!((dsi(solve).rows()[0][1] - 4.0).abs() < 1e-9);
    assert!((dsi(&format!("{solve} --table flow=other.csv")).rows()[0][1] - 10.0).abs() < 1e-9);
    let swept = dsi("sweep models/tank.toml --cases cases.csv --to 2").stdout;
    let end: f64 = swept.lines().nth(2).unwrap().split(',').nth(2).unwrap().parse().unwrap();
    assert!((end - 8.0).abs() < 1e-9, "{swept}");
    let missing = dsi("solve y'=hold(flow,t) --init y=0 --to 1");
    assert!(missing.status == 2 && missing.stderr.contains("--table flow=FILE"));
}
