//! Seeded properties: what `dsi-symbolic` prints reads back, and no text causes a panic.

use dsi_symbolic::{Comparison, Function, Function2, Graph};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

/// Applies each step to operands that earlier steps have made.
fn expression(graph: &Graph, steps: &[(u8, usize, usize)]) -> Expr {
    let mut made = ["x", "γ", "e", "x'"].map(|name| graph.symbol(name)).to_vec();
    made.push(graph.pi());
    for &(kind, i, j) in steps {
        let (a, b) = (made[made.len() - 1 - i % 3], made[j % made.len()]);
        made.push(match kind {
            0 => graph.ratio(i as i64 - 30, j as i64 + 1),
            1 => graph.add(a, b),
            2 => graph.sub(a, b),
            3 => graph.mul(a, b),
            4 => graph.div(a, b),
            5 => graph.neg(a),
            6 => graph.pow(a, b),
            7 => graph.pow(a, graph.ratio(j as i64 % 9 - 4, 2)),
            8 => graph.call(Function::ALL[j % Function::ALL.len()], a),
            9 => graph.call2(Function2::ALL[i % Function2::ALL.len()], a, b),
            _ => graph.select([Comparison::Less, Comparison::LessEqual][j % 2], a, b, made[0], a),
        });
    }
    made[made.len() - 1]
}

const PIECES: &str = "u u u_x u_t u' ddot udot u_xt x t pi a 0 1 .5 + + - * / ^ ( ) , = < => .. ² ẋ \u{307} _ sin( if( u(0) u(1) p_n stop periodic";

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn printing_then_parsing_keeps_the_value(
        steps in prop::collection::vec((0..11u8, 0..60usize, 0..60usize), 1..12),
    ) {
        let graph = Graph::new();
        let e = expression(&graph, &steps);
        prop_assume!(graph.fault().is_none());
        let text = graph.text(e).unwrap();
        let read = Formula::parse(&source(&text)).unwrap().compile(&graph).unwrap();
        let values = graph.evaluate(&[e, read], &|symbol| 0.3 + 0.17 * symbol.index() as f64);
        let close = (values[0] - values[1]).abs() <= 1e-9 * values[0].abs();
        prop_assert!(close || !values[0].is_finite(), "{text}: {values:?}");
    }

    #[test]
    fn any_text_gives_a_model_or_a_place(
        pieces in prop::collection::vec(prop::sample::select(PIECES.split(' ').collect::<Vec<_>>()), 0..6),
    ) {
        let text = pieces.concat();
        let grid = "u_t = u_xx + a | domain: x = 0..1";
        for model in [
            format!("udot + {text}"),
            format!("udot + u | states: {text}"),
            format!("udot + u | constraint: {text}"),
            format!("udot + u | event: u < 0 => {text}"),
            format!("{grid} | define: a = {text}"),
            format!("{grid} | boundary: {text}"),
            format!("{grid} | ansatz: u = b*{text}"),
        ] {
            if let Err(error) = build(&spec(&model)) {
                prop_assert!(error.to_string().contains('^'), "{model}: {error}");
                prop_assert!(error.source.unwrap().text.get(error.range).is_some());
            }
        }
    }
}
