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
        ("t,flow\n0,0\n1.5,2\n1.5,2\n4,0\n", "count once"),
        (",t,flow\n0,0,0\n1,1.5,2\n2,4,0\n", ""),
        (",x,flow\n3,0,0\n4,1.5,2\n5,4,0\n", "is the column `x`"),
        ("wind,FLOW,Time (h)\n3,0,0\n1,2,1.5\n2,0,4\n", "is the column `Time (h)`"),
        ("Site: roof\nmonth,year\n1,2018\nhour,x\n0,0\n1.5,2\n4,0\n", "above line 4 are left out"),
        ("\"t\n(h)\",\"flow\n(l/h)\",x\n0,0,1\n1.5,2,1\n4,0,1\n", ""),
        ("t,flow\nh,l/h\n0,0\n1.5,2\n4,0\n", "line 2 is taken for units"),
        ("t,flow\n0,0\n1,<0.1\n1.5,2\n4,0\n", "`<0.1` at line 3"),
        ("t,flow\n0,0\n1.5,2\n4,0\nTotal,2\n", "line 5 is a row of totals"),
        ("t,flow\n0,0\n1.5,2\n4,0\n\nflow: at the pump\n", "line 6 and what follows"),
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
        ("flow,x\n0,0\n1,4\n", "`flow` comes before its argument"),
        ("day,flow\n01/02/2024,0\n01/03/2024,2\n", "day and month could be confused"),
        ("day,flow\n13/02/2024,0\n02/14/2024,2\n", "in the same order"),
        ("day,flow\n2024-02-28,0\n2024-02-30,2\n", "`2024-02-30`, which is no time stamp"),
        ("time,flow\n2024-02-28 01:00Z,0\n2024-02-28 03:00,2\n", "--time-zone"),
        ("time,flow\n23:00:00,0\n01:00:00,2\n", "pass midnight"),
        ("time,flow\n00:00,0\n01:30,2\n", "minutes and seconds"),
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
fn time_stamps_count_from_the_earliest() {
    for (rows, flags) in [
        ("2024-02-29 23:00,0\n2024-03-01 00:30,2\n2024-03-01 03:00,0", ""),
        ("29.02.2024 23:00,0\n01.03.2024 00:30,2\n01.03.2024 03:00,0", ""),
        ("2/29/2024 11:00 PM,0\n3/1/2024 12:30 AM,2\n3/1/2024 3:00 AM,0", ""),
        ("202402292300,0\n202403010030,2\n202403010300,0", ""),
        ("10:00:00,0\n11:30:00,2\n14:00:00,0", ""),
        ("2024-03-31T00:00+01:00,0\n2024-03-31T00:30Z,2\n2024-03-31 05:00 CEST,0", ""),
        // The clocks go back from 03:00 to 02:00.
        ("2024-10-27 01:00,0\n2024-10-27 02:30,2\n2024-10-27 04:00,0", "--time-zone Europe/Berlin"),
        (
            "2024-10-27 02:00,0\n2024-10-27 02:45,1\n2024-10-27 02:30,2\n2024-10-27 05:00,0",
            "--time-zone Europe/Berlin",
        ),
    ] {
        let run = integrate(format!("time,flow\n{rows}"), &format!("--time-unit h {flags}"));
        assert!(run.status == 0 && run.stderr.contains("count from"), "{rows}{}", run.stderr);
        assert!((run.rows()[0][1] - 4.0).abs() < 1e-9, "{rows}");
    }
    let apart = "Date,Time,x\n2024-02-29,23:00,0\n2024-03-01,00:30,2\n2024-03-01,05:00,2\n";
    let run = integrate(apart, "--time-unit h --epoch 2024-03-01T00:30");
    assert!((run.rows()[0][1] - 8.0).abs() < 1e-9 && run.stderr.is_empty(), "{}", run.stderr);
}

#[test]
fn columns_are_picked_by_title_or_by_number() {
    let folder = tempfile::tempdir().unwrap();
    let table = "Site,roof\nn,Pump 1 [l/h],Pump 2 [l/h],at\n9,0,1,0\n9,2,1,1.5\n9,0,1,4\n";
    fs::write(folder.path().join("in[1].csv"), table).unwrap();
    let solve = |picks: &str| {
        let mut command = command("solve y'=interp(flow,t) --init y=0 --at 4 --table");
        Outcome::of(command.arg(format!("flow=in[1].csv{picks}")).current_dir(&folder))
    };
    for picks in ["[at, pump 1]", "[4,2]", "[at, Pump 1 [l/h]]"] {
        assert!((solve(picks).rows()[0][1] - 4.0).abs() < 1e-9, "{picks}");
    }
    assert!(solve("[at, 5]").stderr.contains("has no column `5`"));
}

#[test]
fn an_event_fires_at_each_row_of_a_table() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("in.csv"), "t,dose\n0,10\n0.7,20\n1.4,30\n9,40\n").unwrap();
    let solve = |event: &str, flags: &str| {
        let line = format!("solve A'=-A --table dose=in.csv --init A=0 {flags} --event");
        Outcome::of(command(&line).arg(event).current_dir(&folder))
    };
    let left =
        |times: [f64; 3]| (0..3).map(|k| 10.0 * (k + 1) as f64 * (times[k] - 4.0).exp()).sum();
    let is_near = |found: f64, wanted: f64| (found / wanted - 1.0).abs() < 1e-5;
    // A later dose has had less time to decay, so dA/dlag is A.
    let lagged = "at dose + lag => A = A + hold(dose, t - lag)";
    let row = &solve(lagged, "--param lag=0.3 --at 4 --sensitivities lag").rows()[0];
    assert!(row[1..].iter().all(|&own| is_near(own, left([0.3, 1.0, 1.7]))), "{row:?}");
    let scaled =
        solve("at 2*dose => A = A + hold(dose, t/2)", "--at 4 --step 0.01 --method radau5");
    assert!(is_near(scaled.rows()[0][1], left([0.0, 1.4, 2.8])));
    let backward = solve("at dose => A = A + 1", "--from 1.4 --at 0.5");
    assert!(is_near(backward.rows()[0][1], 0.9f64.exp() + 0.2f64.exp()));
    assert!(solve("at dose^2 => A = 1", "--at 4").stderr.contains("must be linear"));
    assert!(solve("at dose, 3 => A = 1", "--at 4").stderr.contains("no other times"));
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
