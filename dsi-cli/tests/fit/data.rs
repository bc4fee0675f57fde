//! Tables as people save them, and several experiments in one.

use crate::{LINE, POINTS, assert_estimates, assert_near, fit, report, run};

#[test]
fn the_form_of_the_table_does_not_change_the_result() {
    let wanted = fit(LINE, POINTS);
    for table in [
        "y,t\n5,3\n1,0\n4,4\n2,2\n3,1\n",
        "t,y\n0,1\n0.5,\n1,3\n1.5,n/a\n2,2\n,\n3,5\n4,4\n",
        "\"t\n(h)\",\"y\n(m)\"\n0,1\n1,3\n2,2\n3,5\n4,4\n",
        "Time (s)\ty [m]\n0\t1\n1\t3\n2\t2\n3\t5\n4\t4",
        "\u{feff}Run of 3 May\r\n\r\nt;y\r\n0;1,0\r\n1;3,0\r\n2;2,0\r\n3;5,0\r\n4;4,0\r\n",
    ] {
        assert_eq!(fit(LINE, table), wanted, "{table}");
    }
}

#[test]
fn what_is_left_out_or_assumed_is_told() {
    let rows = &POINTS[4..];
    let labelled = rows.lines().fold(String::new(), |text, row| format!("{text}A,{row}\n"));
    for (table, says) in [
        (format!("t,y\ns,1/m\n{rows}"), "line 2 is taken for units"),
        (format!("t,y\n1,>7\n{rows}5,BLQ\n"), "left out: 2, the first `>7` at line 2"),
        (format!("experiment,t,y\n{labelled}Total,10,15\nMean,2,3\n"), "line 8 is a row of totals"),
        (format!("experiment,t,y\n{labelled}A Total,10,15\nB,5,\n"), "line 7 is a row of totals"),
        (format!("experiment,t,y\n{labelled}All,10,15\n"), "line 7 is the total of those above"),
        (format!("T,Y\n{rows}"), "`Y` is read as `y`"),
        (format!("{POINTS}\nMeasured on 3 May\n"), "below the table"),
    ] {
        let (json, message) = report(0, LINE, &table);
        assert!(message.contains(says), "{message}");
        assert_estimates(&json, &[("b", 0.8, 0.12f64.sqrt())]);
    }
    assert!(run(LINE, &format!("{POINTS}10,15\n")).stderr.contains("line 7 is the total"));
}

#[test]
fn each_subject_has_its_own_doses_and_all_stamps_one_epoch() {
    // Of each dose, a share grows linearly from the lag on: y = b·Σ dose·(t − time − lag).
    let doses =
        "subject,time,amount\n1,2024-05-02,1\n2,2024-05-02,3\n1,2024-05-04,2\n3,2024-05-02,9\n";
    std::fs::write(concat!(env!("CARGO_TARGET_TMPDIR"), "/doses.csv"), doses).unwrap();
    let model = "u'=0 y'=b*u --event at(dose+lag)=>u=u+hold(dose,t-lag) --table dose=doses.csv \
        --param b=1,lag=0.2 --init u=0,y=0 --estimate b,lag --experiment subject --time-unit d";
    let data =
        "Subject,date,y\n01,2024-05-01,0\n01,2024-05-03,1\n01,2024-05-06,13\n02,2024-05-05,15\n";
    let (json, message) = report(0, model, data);
    assert_near(&json["estimates"]["b"], 2.0, 1e-7);
    assert_near(&json["estimates"]["lag"], 0.5, 1e-7);
    assert!(
        message.contains("count from 2024-05-01") && message.contains("such as `3`"),
        "{message}"
    );
    assert!(
        run(model, &data.replace("02,", "4,")).stderr.contains("no row for the experiment `4`")
    );
}

#[test]
fn each_repeated_measurement_counts() {
    let json = fit(LINE, &format!("{POINTS}{}", &POINTS[4..]));
    assert_estimates(&json, &[("b", 0.8, (7.2f64 / 8.0 / 20.0).sqrt())]);
}

#[test]
fn measurements_before_the_start_are_reached_backwards() {
    let json = fit(&format!("{LINE} --from 2"), POINTS);
    assert_estimates(&json, &[("y", 3.0, 0.24f64.sqrt()), ("b", 0.8, 0.12f64.sqrt())]);
    assert_near(&json["curves"][0]["fitted"][0], 1.4, 1e-7);
}

#[test]
fn a_column_that_matches_nothing_is_named() {
    let model = "speed'=b y'=b --param b=1 --init y=0,speed=0 --estimate b";
    let (json, message) = report(0, model, "t,y,sped,note\n1,2,9,cold\n2,4,9,\n");
    assert!(message.contains("\"sped\" matches nothing"), "{message}");
    assert!(message.contains("meant to be `speed`") && message.contains("\"note\""), "{message}");
    assert_near(&json["estimates"]["b"], 2.0, 1e-9);
}

#[test]
fn experiments_have_their_own_parameters_and_start_values() {
    // y − y(0) against dose·t is (1, 2), (2, 5), (3, 5) and (6, 12): a line through the origin.
    let model = "y'=b*dose --param b=1 --estimate b";
    let labelled = "run,t,y,dose,y(0)\nlow,1,2,1,0\nhigh,1,15,3,10\nlow,2,5,,\nhigh,2,22,,\n";
    let implied = "t,y,dose,y_0\n1,2,1,0\n1,15,3,10\n2,5,1,0\n2,22,3,10\n";
    for (option, table, second) in
        [("--experiment run", labelled, "high"), ("", implied, "dose = 3, y = 10")]
    {
        let json = fit(&format!("{model} {option}"), table);
        let sum = 198.0 - 99.0 * 99.0 / 50.0f64;
        assert_estimates(&json, &[("b", 99.0 / 50.0, (sum / 3.0 / 50.0).sqrt())]);
        assert_eq!(json["curves"][1]["experiment"], second);
    }
}

#[test]
fn mistakes_in_the_table_are_named() {
    for (table, says) in [
        ("hours,y\n1,2\n", "no column `t`"),
        ("t,x\n1,2\n", "no column of the data is a state"),
        ("t,y\n", "no measured value"),
        ("t,y\n1,2\n,3\n", "line 3 of the data has a measurement, but no time"),
        ("t,y\n1,2\n<2,0.1\n", "`<2`, which is not a number"),
        ("t,y,y_sd\n1,2,0\n", "no positive `y_sd`"),
        ("t,y,y\n1,2,3\n", "mean the same"),
        ("t,y,b\n1,2,3\n", "`b` is estimated, but a column of the data gives it"),
        ("experiment,t,y,b\nA,1,2,3\nA,2,2,4\n", "the experiment `A` has 3"),
    ] {
        let outcome = run(LINE, table);
        assert!(outcome.status == 2 && outcome.stderr.contains(says), "{}", outcome.stderr);
    }
}
