//! Steps through saturations and friction, beside the roots that trying every pattern finds.

use dsi_engine::{Model, Run};

/// Numbers from −1 to 1, by the xorshift generator of Marsaglia.
pub struct Random(pub u64);

impl Random {
    pub fn next(&mut self) -> f64 {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 % 2001) as f64 / 1000.0 - 1.0
    }
}

/// Solves the augmented matrix by Gauss-Jordan elimination.
fn solved(mut rows: [[f64; 7]; 6]) -> [f64; 6] {
    for k in 0..6 {
        let best = (k..6).max_by(|&a, &b| rows[a][k].abs().total_cmp(&rows[b][k].abs())).unwrap();
        rows.swap(k, best);
        let pivot = rows[k].map(|entry| entry / rows[k][k]);
        rows = rows.map(|row| std::array::from_fn(|j| row[j] - row[k] * pivot[j]));
        rows[k] = pivot;
    }
    rows.map(|row| row[6])
}

/// Friction that falls with speed has a slipping branch that folds before it reaches rest. The force
/// is a nonlinear algebraic state here, which jumps with the friction.
#[test]
fn falling_friction_sticks() {
    let rows = ["v' = z", "z + 0.1*z^3 = 1.5*sin(2*t) - 1.2*sign(v)*(1 + exp(-9*abs(v)))"];
    let keys = rows.map(|row| ("residual", row)).into_iter().chain([("states", "v, z")]);
    let model = Model::new(keys).unwrap();
    for (start, h) in [(0.0, 0.4), (0.5, 0.4), (-0.3, 0.2)] {
        // The drive is below the friction at rest, which is 2.4.
        let path = model.solve(&Run::new().init("v", start).step(h).at([3.2, 4.0])).unwrap();
        assert!(path["v"].iter().all(|v| v.abs() < 1e-20), "{:?}", &path["v"]);
    }
}

/// y′ = My + bu, where u is a saturation of c·y + d, or its sign with all of −1 to 1 at zero.
#[test]
fn a_step_that_has_one_root_finds_it() {
    // Radau IIA with two stages (Hairer and Wanner, table IV.5.5).
    const A: [[f64; 2]; 2] = [[5.0 / 12.0, -1.0 / 12.0], [0.75, 0.25]];
    let (mut random, mut unique) = (Random(23), 0);
    for (is_sign, u) in [(false, "max(-1, min(1, p*x + q*y + d))"), (true, "sign(p*x + q*y + d)")] {
        let rows = [format!("x' = a*x + b*y + f*{u}"), format!("y' = c*x + e*y + g*{u}")];
        let keys = rows.iter().map(|row| ("residual", row.as_str()));
        let model = Model::new(keys.chain([("method", "radau3")])).unwrap();
        for _ in 0..150 {
            let [a, b, c, e, f, g, p, q, d, x, y, h] = std::array::from_fn(|_| random.next());
            let (m, force, h) = ([[a - 1.0, b], [c, e - 1.0]], [20.0 * f, 20.0 * g], 10f64.powf(h));
            let gain = if is_sign { [-f, -g] } else { [20.0 * p, 20.0 * q] };
            let root = |pattern: usize| {
                let sides = [pattern % 3, pattern / 3].map(|side| side as f64 - 1.0);
                let mut rows = [[0.0; 7]; 6];
                for (j, i) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                    let row = &mut rows[2 * j + i];
                    (0..4).for_each(|k| row[k] = -h * A[j][k / 2] * m[i][k % 2]);
                    (0..2).for_each(|k| row[4 + k] = -h * A[j][k] * force[i]);
                    (row[2 * j + i], row[6]) = (row[2 * j + i] + 1.0, [x, y][i]);
                    let (row, is_inner) = (&mut rows[4 + j], sides[j] == 0.0);
                    row[2 * j + i] = if is_inner { -gain[i] } else { 0.0 };
                    row[4 + j] = f64::from(!(is_inner && is_sign));
                    row[6] = if is_inner { d } else { sides[j] };
                }
                let z = solved(rows);
                let holds = |j: usize| match gain[0] * z[2 * j] + gain[1] * z[2 * j + 1] + d {
                    _ if sides[j] == 0.0 => z[4 + j].abs() <= 1.0,
                    argument => sides[j] * argument > f64::from(!is_sign),
                };
                (holds(0) && holds(1)).then_some([z[2], z[3]])
            };
            let [expected] = Vec::from_iter((0..9).filter_map(root))[..] else { continue };
            let values = [m[0][0], b, c, m[1][1], force[0], force[1], gain[0], gain[1], d];
            let run = Run::new().init("x", x).init("y", y).step(h).at([h]);
            let names = ["a", "b", "c", "e", "f", "g", "p", "q", "d"].into_iter();
            let run = names.zip(values).fold(run, |run, (name, value)| run.param(name, value));
            let path = model.solve(&run).unwrap_or_else(|error| panic!("{run:?}: {error}"));
            for (name, expected) in ["x", "y"].into_iter().zip(expected) {
                assert!(
                    (path[name][0] - expected).abs() < 1e-9 * (1.0 + expected.abs()),
                    "{run:?}"
                );
            }
            unique += 1;
        }
    }
    assert!(unique > 200, "{unique}");
}
