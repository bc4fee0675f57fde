//! Bounds, scales, failures and starts.

use crate::{LINE, POINTS, assert_estimates, assert_near, fit, report, run, run_on_threads, table};

#[test]
fn an_estimate_on_its_bound_has_no_error_and_the_others_adapt() {
    let options = "y'=b --param b=0.1 --init y=1 --estimate y,b --bounds";
    let json = fit(&format!("{options} b=..0.5"), POINTS);
    assert_eq!([&json["estimates"]["b"], &json["active_bounds"]["b"]], [0.5, 0.5]);
    assert!(json["standard_errors"]["b"].is_null() && json["active_bounds"]["y"].is_null());
    assert_estimates(&json, &[("y", 2.0, (4.5f64 / 4.0 / 5.0).sqrt())]);
    assert!(run(&format!("{options} b=0..1/2"), POINTS).stdout.contains("none: on its bound"));

    let json = fit(&format!("{options} b=0.1..5"), POINTS);
    assert_estimates(&json, &[("b", 0.8, 0.12f64.sqrt())]);
    assert!(json["active_bounds"]["b"].is_null());
}

#[test]
fn a_guess_may_be_zero_or_have_the_wrong_sign() {
    for guess in ["0", "-3"] {
        let json = fit(&format!("y'=b --param b={guess} --init y={guess} --estimate y,b"), POINTS);
        assert_estimates(&json, &[("y", 1.4, 0.72f64.sqrt()), ("b", 0.8, 0.12f64.sqrt())]);
    }
}

#[test]
fn unknowns_may_differ_by_many_orders_of_magnitude() {
    let data = table([1e-10, 3e-10, 6e-10], |t| 2e-15 * (-3e9 * t).exp());
    let json = fit("y'=-k*y --param k=1e7 --init y=1e-12 --estimate k,y", &data);
    assert_near(&json["estimates"]["k"], 3e9, 1e-8);
    assert_near(&json["estimates"]["y"], 2e-15, 1e-8);
}

#[test]
fn precise_data_get_the_tolerance_that_they_need() {
    // Two measurements of exp(−k) that differ from exp(−2) by the same share, one each way.
    let (mean, share) = ((-2f64).exp(), 1e-6);
    let data = format!("t,y\n1,{}\n1,{}\n", mean * (1.0 - share), mean * (1.0 + share));
    let json = fit("y'=-k*y --param k=1 --init y=1 --estimate k --rtol 1e-4", &data);
    assert_near(&json["estimates"]["k"], 2.0, 1e-10);
    assert_estimates(&json, &[("k", 2.0, share)]);
}

#[test]
fn a_logarithm_is_followed_below_the_absolute_tolerance() {
    let model = "A'=-k*A --observe y=log(A) --param k=3 --init A=1 --estimate k --rtol 1e-5";
    assert_estimates(&fit(model, "t,y\n20,-39\n20,-41\n"), &[("k", 2.0, 0.05)]);
}

#[test]
fn data_that_are_all_zero_are_a_target_like_any_other() {
    let json = fit("y'=-y-b --param b=2 --init y=1 --estimate b", "t,y\n1,0\n");
    assert_near(&json["estimates"]["b"], 1.0 / (1f64.exp() - 1.0), 1e-8);
    let (json, message) =
        report(0, "y'=-k*y --param k=1 --init y=1 --estimate k,y", "t,y\n1,0\n2,0\n3,0\n");
    assert!(json["standard_errors"]["k"].is_null() && message.contains("`k`"), "{json}");
}

#[test]
fn a_trial_that_blows_up_is_taken_back() {
    // y(1) is 1/(1 − k), and the first step leads far beyond k = 1.
    let (model, data) = ("y'=k*y^2 --param k=0.5 --init y=1 --estimate k", "t,y\n1,9\n1,11\n");
    let model = format!("{model} --rtol 1e-6");
    let (json, message) = report(1, &format!("{model} --max-iterations 1"), data);
    assert!(json["estimates"]["k"] == 0.5 && message.contains("beyond it"), "{message}");
    assert_estimates(&fit(&model, data), &[("k", 0.9, 0.01)]);
}

#[test]
fn a_guess_whose_run_ends_early_is_still_a_start() {
    let json = fit("y'=k*y^2 --init y=1 --estimate k --param k=2 --rtol 1e-4", "t,y\n1,10\n");
    assert_near(&json["estimates"]["k"], 0.9, 1e-6);
    // Only a start value between 3 and 5 reaches the last measurement, and no power of ten gives one.
    let model = "y'=-1 --event (y-0)*(5-y)<0=>stop --init y=1.5 --estimate y";
    assert_near(&fit(model, "t,y\n1,3\n2,2\n3,1\n")["estimates"]["y"], 4.0, 1e-7);
    let outcome =
        run("y'=k --event t>0.5=>stop --init y=1 --estimate k --param k=2", "t,y\n1,10\n");
    assert_eq!((outcome.status, &*outcome.stdout), (1, ""));
    assert!(outcome.stderr.contains("cannot be solved at the guesses"), "{}", outcome.stderr);
}

#[test]
fn several_rates_may_be_wrong_by_orders_of_magnitude() {
    // A → B → C at the rates 2 and 0.3, of which A and B are measured.
    let row = |t: f64| {
        let [fast, slow] = [2.0, 0.3].map(|k: f64| (-k * t).exp());
        format!("{t},{fast},{}\n", 2.0 / 1.7 * (slow - fast))
    };
    let data = "t,A,B\n".to_owned() + &[0.5, 1.0, 2.0, 5.0].map(row).concat();
    for guess in ["a=1e5,b=1e7", "a=1e-12,b=1e6"] {
        let json = fit(
            &format!("A'=-a*A B'=a*A-b*B --init A=1,B=0 --estimate a,b --param {guess}"),
            &data,
        );
        assert_near(&json["estimates"]["a"], 2.0, 1e-6);
        assert_near(&json["estimates"]["b"], 0.3, 1e-6);
    }
}

#[test]
fn a_fit_that_ends_on_a_plateau_or_on_its_bounds_says_so() {
    let (model, data) = ("y'=-k*y --init y=1 --estimate k", "t,y\n1,0.5\n2,0.25\n");
    let (json, message) = report(1, &format!("{model} --param k=1e4 --bounds k=1e3.."), data);
    assert!(json["converged"] == false && message.contains("does not respond"), "{message}");
    let (_, message) = report(0, &format!("{model} --param k=3 --bounds k=2.."), data);
    assert!(message.contains("ends on the bounds of `k`"), "{message}");
}

#[test]
fn the_size_and_the_time_of_a_dose_are_found() {
    let dose = |t: f64, at: f64| if t > at { 5.0 * (-0.3 * (t - at)).exp() } else { 0.0 };
    let data = table([0.5, 1.5, 2.5, 4.0], |t| dose(t, 1.0) + dose(t, 3.0));
    let model = "y'=-0.3*y --event t>lag=>y=y+D --event t>2*lag+1=>y=y+D --init y=0";
    let model = format!("{model} --param lag=0.8,D=3 --estimate lag,D");
    // A later and smaller dose is the same, unless the two times move at different rates.
    let json = fit(&model, &data);
    assert_near(&json["estimates"]["lag"], 1.0, 1e-7);
    assert_near(&json["estimates"]["D"], 5.0, 1e-7);
}

#[test]
fn several_starts_leave_a_local_minimum_alike_on_any_threads() {
    let data = table((1..12).map(|k| 0.3 * f64::from(k)), |t| (5.0 * t).sin() + 9.0 * t);
    let model =
        "z'=0 --init z=0 --observe y=sin(w*t)+9*t --param w=1 --estimate w --bounds w=0.5..8";
    assert!(fit(model, &data)["sum_of_squares"].as_f64().unwrap() > 1.0);
    let model = format!("{model} --starts 20 --seed 7");
    assert_near(&fit(&model, &data)["estimates"]["w"], 5.0, 1e-9);
    for format in ["text", "json"] {
        let model = format!("{model} --format {format}");
        assert_eq!(
            run_on_threads(1, &model, &data).stdout,
            run_on_threads(5, &model, &data).stdout
        );
    }
}

#[test]
fn a_fit_that_is_cut_short_exits_1_with_its_best_point() {
    let model = "y'=-k*y --param k=0.01 --init y=1 --estimate k --max-iterations";
    let data = table([1.0, 2.0], |t| (-3.0 * t).exp());
    let [(start, _), (json, message)] = [0, 2].map(|n| report(1, &format!("{model} {n}"), &data));
    assert!(message.contains("has not converged after 2 trials"), "{message}");
    assert!(json["converged"] == false && json["standard_errors"]["k"].is_null());
    let k = json["estimates"]["k"].as_f64().unwrap();
    let sum = [1.0, 2.0f64].map(|t| ((-k * t).exp() - (-3.0 * t).exp()).powi(2)).iter().sum();
    assert_near(&json["sum_of_squares"], sum, 1e-6);
    assert!(sum < start["sum_of_squares"].as_f64().unwrap());
}

#[test]
fn mistakes_in_the_request_are_named() {
    for (options, says) in [
        ("--estimate c", "no parameter or state `c`"),
        ("--estimate b", "`b` is named twice"),
        ("--bounds b=2..3", "outside 2.0..3.0"),
        ("--bounds b=1..1", "leave no room"),
        ("--bounds b=3", "this is no range"),
        ("--bounds c=0..1", "is not estimated"),
        ("--starts 0", "--starts must be from 1"),
        ("--step 0.1", "needs error control"),
    ] {
        let outcome = run(&format!("{LINE} {options}"), POINTS);
        assert!(outcome.status == 2 && outcome.stderr.contains(says), "{}", outcome.stderr);
    }
}
