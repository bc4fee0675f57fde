//! Prints the stencils of a grid model as a Rust constant.

use std::fmt::{self, Display};

use crate::grid::{GridFacts, RegionFacts};

/// An expression for the field `grid` of the runtime's `Shape`, where the runtime is `rt`.
pub(super) fn shape(grid: Option<&GridFacts>) -> impl Display {
    fmt::from_fn(move |f| {
        let Some(GridFacts { coordinates, axes, taps, regions, method, linear, peclets }) = grid
        else {
            return write!(f, "::core::option::Option::None");
        };
        writeln!(f, "::core::option::Option::Some(&rt::stencil::GridShape {{")?;
        writeln!(f, "coordinates: &{coordinates:?}, linear: {linear}, peclets: {peclets},")?;
        writeln!(f, "method: rt::stencil::GridMethod::{method:?}, axes: &[")?;
        axes.iter().try_for_each(|axis| writeln!(f, "rt::stencil::{axis:?},"))?;
        writeln!(f, "], taps: &[")?;
        taps.iter().try_for_each(|tap| writeln!(f, "rt::stencil::{tap:?},"))?;
        writeln!(f, "], regions: &[")?;
        for RegionFacts { values, rates, entries, curvatures, requirements } in regions {
            writeln!(
                f,
                "rt::stencil::Region {{
                    values: &{values:?}, rates: &{rates:?}, entries: &{entries:?},
                    curvatures: &{curvatures:?}, requirements: &{requirements:?},
                }},"
            )?;
        }
        write!(f, "] }})")
    })
}
