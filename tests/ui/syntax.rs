use dsi::dissipative_integrator;

#[dissipative_integrator(residual = ["xdot = v", "vdot + * v"])]
struct Model;

fn main() {
    let v = Model.step(0.0, 1.0, 0.1).unwrap().abs();
    for point in Model.steps(0.0, v, 0.1).take(3) {
        let (_t, _v) = point.unwrap();
    }
    let (_, [_x, _y]) = Model.advance((0.0, 1.0), [1.0, 2.0], &dsi::Options::new()).unwrap();
}
