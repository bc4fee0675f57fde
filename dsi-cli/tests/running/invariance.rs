//! Default tolerances: no result depends on units, on the origin of time, on the order of the
//! equations or on an unrelated one, and nothing that grows is damped.

use crate::{assert_ends, dsi};

/// Equations in the states `A`, `B`, `C` and the time `T`, their start values, and the end.
const MODELS: [(&[&str], [f64; 3], f64); 6] = [
    (&["A' = -3*A*A + B", "B' = 3*A*A - 41*B", "C' = 40*B*B"], [1.0, 0.0, 0.0], 5.0),
    (&["A' = B", "B' = sin(3*T) - 4*A - 0.3*B", "C' = B*B"], [0.0; 3], 6.0),
    (&["A' = -0.02*A", "B' = 1e-12*A + B*(1 - B)", "C' = 1e3*(B - C)"], [1.0, 0.0, 0.0], 32.0),
    (&["A' = B", "B' = 2*sin(T) - 3*A - sign(B)", "C' = abs(B)"], [1.0, 0.5, 0.0], 8.0),
    (&["A' = 1 + sin(T) - C", "B' = C - sqrt(B)", "A - B = C + C^3"], [3.0, 1.0, 1.0], 6.0),
    (&["A' = if(T < 1, 2, 0) - A", "B' = A - B/(0.1 + B)", "C' = B^4"], [0.0; 3], 3.0),
];

/// SplitMix64 (Steele, Lea and Flood, 2014).
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mix = |z: u64, shift: u32, factor: u64| (z ^ (z >> shift)).wrapping_mul(factor);
        let z = mix(mix(self.0, 30, 0xbf58_476d_1ce4_e5b9), 27, 0x94d0_49bb_1331_11eb);
        ((z ^ (z >> 31)) % bound as u64) as usize
    }

    fn unit(&mut self) -> f64 {
        10f64.powi(self.below(25) as i32 - 12)
    }
}

/// How a model is written: each state and the time as `unit` times the original.
struct Wording {
    units: [f64; 3],
    time: f64,
    origin: f64,
    rotation: usize,
    beside: &'static str,
}

/// The states at four times, in the original units.
fn solve(model: usize, wording: &Wording, flags: &str) -> Vec<[f64; 3]> {
    let ((equations, start, end), &Wording { units, time, origin, .. }) = (MODELS[model], wording);
    let mut line = format!("solve {} {flags} --columns a,b,c --from {origin:e}", wording.beside);
    for k in 0..3 {
        let mut equation = equations[(k + wording.rotation) % 3].to_owned();
        for ((old, new), unit) in ["A", "B", "C"].into_iter().zip(["a", "b", "c"]).zip(units) {
            equation = equation.replace(&format!("{old}'"), &format!("({time:e}*{new}'/{unit:e})"));
            equation = equation.replace(old, &format!("({new}/{unit:e})"));
        }
        let equation = equation.replace('T', &format!("((t - {origin:e})/{time:e})"));
        line += &format!(" \"{equation}\" --init {}={:e}", ["a", "b", "c"][k], start[k] * units[k]);
    }
    let times = [1.0, 2.0, 3.0, 4.0].map(|k| format!("{:e}", origin + time * end * k / 4.0));
    let others = if wording.beside.is_empty() { "" } else { ",z" };
    let run = dsi(&format!("{line} --states a,b,c{others} --at {}", times.join(",")));
    assert!(run.status == 0 && run.stderr.is_empty(), "{line}\n{}", run.stderr);
    run.rows().iter().map(|row| [0, 1, 2].map(|k| row[k + 1] / units[k])).collect()
}

#[test]
fn a_model_in_other_words_gives_the_same_result() {
    let mut random = Random(1);
    for model in 0..MODELS.len() {
        let plain = Wording { units: [1.0; 3], time: 1.0, origin: 0.0, rotation: 0, beside: "" };
        let wanted = solve(model, &plain, "--rtol 1e-10");
        for _ in 0..8 {
            let time = random.unit();
            let wording = Wording {
                units: [(); 3].map(|()| random.unit()),
                time,
                origin: time * [0.0, 1e3, 1e6][random.below(3)],
                rotation: random.below(3),
                beside: ["", "\"z' = 1e9*(1e5 - z)\" --init z=1", "\"z' = 0\" --init z=1e-30"]
                    [random.below(3)],
            };
            let found = solve(model, &wording, "");
            for k in 0..3 {
                let size = wanted.iter().map(|row| row[k].abs()).fold(0.0, f64::max);
                let near = |(a, b): (&[f64; 3], &[f64; 3])| (a[k] - b[k]).abs() < 1e-5 * size;
                assert!(found.iter().zip(&wanted).all(near), "{model}: {found:?}, not {wanted:?}");
            }
        }
    }
}

#[test]
fn a_state_that_leaves_zero_takes_its_size_from_what_drives_it() {
    // q = C·(sin ωt − ωτ cos ωt)/(1 + ω²τ²) with ωτ = 2, once the start has decayed.
    let charge = 1e-12 * (200f64.sin() - 2.0 * 200f64.cos()) / 5.0;
    for method in ["", "--method radau5"] {
        let run =
            dsi(&format!("solve \"1e3*q' + q/1e-12 = sin(2e9*t)\" --init q=0 --at 1e-7 {method}"));
        assert_ends(&run, &[("q", charge)], 1e-5);
    }
    let dose = dsi(
        "solve \"G' = -2*G\" \"C' = 2*G - C\" --event \"at 1 => G = G + 1e-12\" --init G=0,C=0 --at 4",
    );
    assert_ends(&dose, &[("C", 2e-12 * ((-3f64).exp() - (-6f64).exp()))], 1e-6);
    let root = dsi("solve \"y' = 1e-20*sqrt(t)\" --init y=0 --at 9 --max-steps 100");
    assert_ends(&root, &[("y", 18e-20)], 1e-6);
    let seeded = dsi("solve \"R' = 1e-15 + R\" \"B' = 1e3*(1 - B)\" --init R=0,B=0.5 --at 30");
    assert_ends(&seeded, &[("R", 1e-15 * 30f64.exp_m1())], 1e-5);
}

#[test]
fn the_far_end_of_a_cold_chain_does_not_hold_the_steps_back() {
    let links = (1..60).map(|i| format!("\"x{i}' = x{} - x{i}\" --init x{i}=0 ", i - 1));
    let chain = String::from_iter(links);
    let run = dsi(&format!("solve \"x0' = -x0\" {chain} --init x0=1e-20 --at 40 --max-steps 200"));
    let poisson = (1..=40).fold((-40f64).exp(), |term, k| term * 40.0 / f64::from(k));
    assert_ends(&run, &[("x40", 1e-20 * poisson)], 1e-6);
}

#[test]
fn the_rounding_of_a_late_time_is_no_error() {
    let run = dsi(
        "solve \"x' = t - 1e9 - x\" --init x=0 --from 1e9 --at 1e9+10 --rtol 1e-8 --max-steps 1000",
    );
    assert_ends(&run, &[("x", 9.0 + (-10f64).exp())], 1e-6);
    // Yet the noise at a pole carries no state across it.
    for rate in ["tan(t)", "t^4*tan(t)"] {
        let run = dsi(&format!("solve \"x' = {rate}\" --init x=0 --at 3"));
        assert!(run.status == 1 && run.stderr.contains("blows up"), "{}", run.stderr);
    }
}

#[test]
fn growth_from_below_the_tolerance_is_followed() {
    let fast = "\"z' = 1e6*(1 - z)\" --init z=0";
    for beside in [fast, "--method radau5"] {
        let run =
            dsi(&format!("solve \"x' = (x - 1)*(2 - x)\" --init x=1+1e-9 {beside} --at 20,1e9"));
        let logistic = 1.0 + 1.0 / (1.0 + 1e9 * (-20f64).exp());
        assert!((run.rows()[0][1] - logistic).abs() < 3e-3, "{}", run.stdout);
        assert_ends(&run, &[("x", 2.0)], 1e-9);
    }
    let spiral = dsi(&format!(
        "solve \"x' = 0.1*(x - 1) - (y - 1)\" \"y' = x - 1 + 0.1*(y - 1)\" {fast} --init x=1+1e-9,y=1 --at 200"
    ));
    let [x, y] = [1, 2].map(|k| spiral.rows()[0][k] - 1.0);
    assert!((x.hypot(y) / (1e-9 * 20f64.exp()) - 1.0).abs() < 0.01, "{}", spiral.stdout);
    // An equilibrium that nothing disturbs is kept, in long steps.
    let resting =
        dsi(&format!("solve \"x' = (x - 1)*(2 - x)\" {fast} --init x=1 --at 1e9 --max-steps 200"));
    assert_ends(&resting, &[("x", 1.0)], 0.0);
}

#[test]
fn a_sweep_follows_growth_and_small_states() {
    let cases = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&cases, "k\n1\n2\n3\n4\n5\n6\n7\n8\n9\n").unwrap();
    for (model, wanted) in [
        ("\"x' = k*(x - 1)*(2 - x)\" --init x=1+1e-9 --to 1e6", 2.0),
        ("\"x' = 1e-15 + k*x*(1 - x)\" --init x=0 --to 60", 1.0),
    ] {
        let path = cases.path().display();
        let run = dsi(&format!("sweep {model} \"z' = 1e6*(1 - z)\" --init z=0 --cases \"{path}\""));
        let mut lines = run.stdout.lines().map(|line| Vec::from_iter(line.split(',')));
        let column = lines.next().unwrap().iter().position(|&title| title == "x_end").unwrap();
        let ends = Vec::from_iter(lines.map(|cells| cells[column].parse::<f64>().unwrap()));
        assert!(ends.len() == 9 && ends.iter().all(|x| (x - wanted).abs() < 1e-6), "{ends:?}");
    }
}
