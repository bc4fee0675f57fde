//! Arrays against the same equations written out, and their mistakes.

use dsi_codegen::model::Assignments;

use super::*;

#[test]
fn a_ring_is_its_equations_written_out() {
    let ring = model(
        "x[i]' = k[i]*x[next(i)] - sum(if(j != i, x[j]/(i - j), 0) for j in 1..N) for i in 2..N \
         | xdot[1] = product(x[j] for j in 2..N)*product(k[j] for j in 1..0) \
         | define: N = 3 | define: next(i) = mod(i, N) + 1",
    );
    assert_eq!(
        (states(&ring), parameters(&ring)),
        (vec!["x[1]", "x[2]", "x[3]"], vec!["k[2]", "k[3]"])
    );
    let wanted = [
        "xdot[2] - k[2]*x[3] + x[1] - x[3]",
        "xdot[3] - k[3]*x[1] + x[1]/2 + x[2]",
        "xdot[1] - x[2]*x[3]",
    ];
    assert_equal(&ring, &rows(&ring), &wanted);
}

#[test]
fn a_bare_name_stands_for_all_elements() {
    let dae = model(
        "x[i, j]'' = z[i] for i in -1..0, j in 0..i + 1 | z[i] = -x[i, 0] for i in -1..0 | states: x, z \
         | define: w[i] = 2*z[i] for i in -1..0 | observe: w | sensitivities: z, x[0, 1]",
    );
    assert_eq!(states(&dae)[2..], ["x[0,0]", "xdot[0,0]", "x[0,1]", "xdot[0,1]", "z[-1]", "z[0]"]);
    assert_eq!((&*dae.observed[1].name, dae.sensitivities.len()), ("w[0]", 3));
}

#[test]
fn an_event_is_repeated_only_by_the_indices_of_its_trigger() {
    let count =
        |event: &str| model(&format!("x[i]' = 1 for i in 1..4 | event: {event}")).events.len();
    assert_eq!(count("x[i] > 1 => x[j] = 0 for i in 1..4, j in 1..i"), 4);
    assert_eq!(count("every 1 => x[1] = 0, x[i] = x[i - 1] for i in 2..4"), 1);
    assert_eq!(count("x[i] > 1 => stop for i in 1..2"), 2);
}

#[test]
fn no_word_is_reserved() {
    let plain = model(
        "for' = in*sum*[product + 1] + if(not [for < 1] and [in > 0], 1, 0) | in' = 1 \
         | states: for in | event: at [1] => for = 0 | event: every [2] from [for0] => in = 0",
    );
    assert_eq!(parameters(&plain), ["sum", "product", "for0"]);
    assert_eq!(
        states(&model("sum[i]' = sum(in[j] for j in 1..2) for i in 1..2")),
        ["sum[1]", "sum[2]"]
    );
}

#[test]
fn a_mistake_shows_its_statement_and_its_index() {
    assert_refused(&[
        ("x[i]' = x[i + 1] for i in 1..5", "x[i + 1] for i = 5", "x[i + 1]"),
        ("x[i]' = x[i + 1] for i in 1..5", "`x[6]` has no equation", "x[i + 1]"),
        ("x[i]' = z*x[i + 1] for i in 1..5 | z = 1 | states: x, z", "`x[6]` may", "x[i + 1]"),
        ("x[i]' = x[i/2] for i in 2..3", "is 1.5, which is no whole number", "i/2"),
        ("x[i]' = 1/(i - 2) for i in 1..3", "for i = 2", "/(i - 2)"),
        ("x[i]' = 1 for i in 1..N", "`N` is neither", "N"),
        ("x[i]' = 1 for i in 1..1e9", "larger than the limit", "i in 1..1e9"),
        ("x[i]' = x for i in 1..2", "`x` does not match `x[1]`", "x"),
        ("x[i]' = C[i][1] for i in 1..2", "one pair of brackets", "]["),
        ("x[i]' = max(x[j] for j in 1..2) for i in 1..2", "cannot stand here", "for"),
        ("x[i]' = 1 for i = 1..2", "a loop variable and its range", "for i = 1..2"),
        ("x[i]' = if(x[i] == i, 1, 0) for i in 1..2", "what changes in a run", "=="),
        ("x' = [x]'", "a prime goes", "'"),
    ]);
}

#[test]
fn the_later_value_wins() {
    let model = model("x' = sum(C[i, j] for i in 0..1, j in 1..N) | define: N = 2");
    let names = || model.parameters.iter().map(|parameter| &parameter.name);
    let values = |given: &[(&str, &str)]| {
        let given =
            Vec::from_iter(given.iter().map(|&(name, text)| (name.to_owned(), source(text))));
        let all = Assignments::new(&model.constants, names(), &given)?;
        names().map(|name| Ok(all.get(name)?.unwrap().text)).collect::<Result<Vec<_>, Diagnostic>>()
    };
    let list = ("C", "[[1, 2], [3, a]]");
    assert_eq!(values(&[("C[0,1]", "9"), list, ("C[0, N]", "7")]).unwrap(), ["1", "7", "3", "a"]);
    assert_eq!(values(&[("C", "0"), ("C[i,i]", "0.5*i")]).unwrap(), ["0", "0", "0.5 * 1", "0"]);
    assert_eq!(values(&[list, ("C[1,j]", "j for j in 2..N")]).unwrap(), ["1", "2", "3", "2"]);
    let short = values(&[("C", "[[1, 2], [3]]")]).unwrap_err();
    assert_eq!(short.message, "`C[0..1, 1..2]` needs a list of 2 here, not a list of 1");
}
