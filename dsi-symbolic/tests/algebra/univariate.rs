use dsi_symbolic::{BigInt, Rational, Univariate, to_f64};

fn ratio(numerator: i64, denominator: i64) -> Rational {
    Rational::new(numerator.into(), denominator.into())
}

fn polynomial(coefficients: &[i64]) -> Univariate {
    Univariate::new(coefficients.iter().map(|&c| ratio(c, 1)))
}

#[test]
fn arithmetic() {
    let (a, b) = (polynomial(&[-1, 0, 1]), polynomial(&[2, 2]));
    let rest = polynomial(&[5]);
    assert_eq!((&(&a * &b) + &rest).div_rem(&b), (a.clone(), rest));
    assert_eq!(a.antiderivative().evaluate(&ratio(1, 1)), ratio(-2, 3));
    assert_eq!(a.antiderivative().derivative(), a);
    assert_eq!((a.clone() - a).degree(), None);
}

#[test]
fn rational_roots_are_exact_and_listed_once() {
    let roots = [(0, 1), (1, 3), (1, 3), (333_334, 1_000_000), (1, 2), (1, 1), (1, 1), (7, 5)];
    let product = roots.iter().fold(polynomial(&[1, 0, 1]), |p, &(n, d)| p * polynomial(&[-n, d]));
    let expected = [ratio(0, 1), ratio(1, 3), ratio(333_334, 1_000_000), ratio(1, 2), ratio(1, 1)];
    assert_eq!(product.real_roots(&ratio(0, 1), &ratio(1, 1), 100), expected);
    assert_eq!(product.real_roots(&ratio(1, 3), &ratio(1, 3), 100), [ratio(1, 3)]);
    assert_eq!(product.real_roots(&ratio(-9, 7), &ratio(-1, 7), 100), []);
}

#[test]
fn an_irrational_root_has_the_bits_asked_for() {
    let parabola = polynomial(&[-2, 0, 1]);
    let roots = parabola.real_roots(&ratio(0, 1), &ratio(1000, 1), 200);
    let error = Rational::new(1.into(), BigInt::from(1) << 200);
    assert_eq!(roots.len(), 1);
    assert!(parabola.evaluate(&(&roots[0] - &error)) < ratio(0, 1));
    assert!(parabola.evaluate(&(&roots[0] + &error)) > ratio(0, 1));
}

#[test]
fn the_roots_of_a_chebyshev_polynomial_are_cosines() {
    let (mut before, mut last) = (polynomial(&[1]), polynomial(&[0, 1]));
    for _ in 1..12 {
        let next = &polynomial(&[0, 2]) * &last - before;
        before = std::mem::replace(&mut last, next);
    }
    let roots = last.real_roots(&ratio(-1, 1), &ratio(1, 1), 100);
    assert_eq!(roots.len(), 12);
    for (n, root) in roots.iter().enumerate() {
        let angle = std::f64::consts::PI * (n as f64 + 0.5) / 12.0;
        assert!((to_f64(root) + angle.cos()).abs() < 1e-15);
    }
}
