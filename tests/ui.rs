//! Each mistake in the attribute is one compile error, on its literal.

#[test]
fn mistakes_are_reported_where_they_are() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}

#[test]
fn a_grid_model_needs_its_feature_and_its_conditions() {
    let case = if cfg!(feature = "grid") { "conditions" } else { "feature" };
    trybuild::TestCases::new().compile_fail(format!("tests/ui/grid/{case}.rs"));
}
