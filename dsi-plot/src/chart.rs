//! The figure of a table whose rows arrive one at a time, such as a solution.

use crate::figure::Shape;
use crate::orbit::Orbit;
use crate::{Axis, Figure, Panel, Point, Recorder, Series};

/// A curve that would fill less of a shared panel's height than this is hard to read there.
const LEAST_FILL: f64 = 0.1;
/// More panels than this do not fit on a screen.
const MOST_PANELS: usize = 6;
/// A curve that varies by less than this share of its size is constant but for solver noise.
const FLAT: f64 = 1e-9;
/// An axis names up to this many curves. Beyond, it is left to the legend.
const MOST_NAMED: usize = 3;
/// Beyond two columns of a legend, an array is named by its first and its last element.
const MOST_ELEMENTS: usize = 26;

/// Which axes of a [`Chart`] are logarithmic.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LogAxes {
    /// The horizontal one.
    pub x: bool,
    /// The vertical ones.
    pub y: bool,
}

/// Columns against one abscissa, recorded in bounded memory. Columns whose scales differ get
/// panels of their own, one above the other.
///
/// ```
/// use dsi_plot::{Chart, Format, LogAxes};
///
/// let mut chart = Chart::over_time("t", ["volts", "amperes"], LogAxes::default());
/// for t in (0..100).map(f64::from) {
///     chart.push(t, [230.0 * (t / 9.0).sin(), 0.01 * (t / 9.0).cos()]);
/// }
/// let svg = chart.figure().render(Format::Svg)?;
/// # Ok::<(), dsi_plot::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Chart {
    abscissa: String,
    log: LogAxes,
    curves: Vec<(String, Curve)>,
}

#[derive(Clone, Debug)]
enum Curve {
    OverTime(Recorder),
    Orbit(Orbit),
}

impl Curve {
    fn points(&self) -> Vec<Point> {
        match self {
            Self::OverTime(recorder) => recorder.points().collect(),
            Self::Orbit(orbit) => orbit.points.clone(),
        }
    }
}

impl Chart {
    /// The columns `names` against an abscissa that runs one way.
    pub fn over_time(
        abscissa: impl Into<String>,
        names: impl IntoIterator<Item: Into<String>>,
        log: LogAxes,
    ) -> Self {
        let curve = |name| (Into::into(name), Curve::OverTime(Recorder::new()));
        Self { abscissa: abscissa.into(), log, curves: names.into_iter().map(curve).collect() }
    }

    /// The columns `names` against another column, as in a phase portrait.
    pub fn against(
        abscissa: impl Into<String>,
        names: impl IntoIterator<Item: Into<String>>,
        log: LogAxes,
    ) -> Self {
        let curve = |name| (Into::into(name), Curve::Orbit(Orbit::new([log.x, log.y])));
        Self { abscissa: abscissa.into(), log, curves: names.into_iter().map(curve).collect() }
    }

    /// Adds a row: the abscissa, and a value for each column.
    pub fn push(&mut self, x: f64, values: impl IntoIterator<Item = f64>) {
        for ((_, curve), y) in self.curves.iter_mut().zip(values) {
            match curve {
                Curve::OverTime(recorder) => recorder.push(x, y),
                Curve::Orbit(orbit) => orbit.push((x, y)),
            }
        }
    }

    /// The columns, the abscissa among them, whose negative values a logarithmic axis leaves out.
    pub fn left_out(&self) -> Vec<&str> {
        let negative = |curve: &Curve, of: fn(&Point) -> f64| {
            curve.points().iter().any(|point| of(point) < 0.0)
        };
        let x = self.curves.iter().take(1).filter(|(_, c)| self.log.x && negative(c, |p| p.0));
        let y = self.curves.iter().filter(|(_, curve)| self.log.y && negative(curve, |p| p.1));
        x.map(|_| &*self.abscissa).chain(y.map(|(name, _)| &**name)).collect()
    }

    /// The figure of the rows so far.
    pub fn figure(&self) -> Figure {
        let mut points: Vec<Vec<Point>> = self.curves.iter().map(|(_, c)| c.points()).collect();
        // The elements of an array, such as `x[3]`, count as one curve.
        let array = |k: usize| self.curves[k].0.strip_suffix(']')?.split_once('[').map(|own| own.0);
        let places = Vec::from_iter(0..points.len());
        let is_same = |&a: &usize, &b: &usize| array(a).is_some() && array(a) == array(b);
        let arrays = Vec::from_iter(places.chunk_by(is_same));
        let mut is_named = vec![true; points.len()];
        for own in arrays.iter().filter(|own| own.len() > MOST_ELEMENTS) {
            is_named[own[1]..own[own.len() - 1]].fill(false);
        }
        let groups = if self.log.y || points.is_empty() {
            vec![(0..points.len()).collect()]
        } else {
            let ranges =
                arrays.iter().map(|own| Range::of(&points[own[0]..][..own.len()].concat()));
            let members = |panel: Vec<usize>| {
                panel.into_iter().flat_map(|k| arrays[k]).copied().collect::<Vec<_>>()
            };
            panels(&Vec::from_iter(ranges)).into_iter().map(members).collect()
        };
        let axis = |log, label: &str| if log { Axis::log(label) } else { Axis::linear(label) };
        let panels = groups.iter().enumerate().map(|(position, group)| {
            let names: Vec<&str> = group.iter().map(|&k| &*self.curves[k].0).collect();
            let series = group.iter().zip(&names).map(|(&k, &name)| {
                Series::line(
                    if group.len() > 1 && is_named[k] { name } else { "" },
                    points[k].drain(..),
                )
            });
            let x = if position + 1 == groups.len() { &*self.abscissa } else { "" };
            let y = if names.len() <= MOST_NAMED { names.join(", ") } else { String::new() };
            let panel = Panel::lines(series).x(axis(self.log.x, x)).y(axis(self.log.y, &y));
            if groups.len() > 1 { Panel { shape: Shape::Strip, ..panel } } else { panel }
        });
        Figure::grid(1, panels)
    }
}

/// The values that one curve, or a panel of them, takes.
#[derive(Clone, Copy)]
struct Range {
    low: f64,
    high: f64,
    /// The least height of a curve in it. A constant counts with its size, and zero not at all.
    least: f64,
}

impl Range {
    fn of(curve: &[Point]) -> Self {
        let values = curve.iter().map(|point| point.1).filter(|y| y.is_finite());
        let ends = values.map(|y| (y, y)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = ends.unwrap_or_default();
        let size = low.abs().max(high.abs());
        let height = if high - low > FLAT * size { high - low } else { size };
        Self { low, high, least: if height > 0.0 { height } else { f64::INFINITY } }
    }

    fn with(self, other: Self) -> Self {
        let least = self.least.min(other.least);
        Self { low: self.low.min(other.low), high: self.high.max(other.high), least }
    }

    fn is_filled(self, share: f64) -> bool {
        share == 0.0 || self.least >= share * (self.high - self.low)
    }
}

/// The curves of each panel. Each joins the first panel in which all stay readable, and what counts
/// as readable is relaxed until the panels are few enough.
fn panels(ranges: &[Range]) -> Vec<Vec<usize>> {
    let mut share = LEAST_FILL;
    loop {
        let mut panels: Vec<(Range, Vec<usize>)> = Vec::new();
        for (index, &range) in ranges.iter().enumerate() {
            match panels.iter_mut().find(|(joint, _)| joint.with(range).is_filled(share)) {
                Some((joint, members)) => {
                    *joint = joint.with(range);
                    members.push(index);
                }
                None => panels.push((range, vec![index])),
            }
        }
        if panels.len() <= MOST_PANELS {
            return panels.into_iter().map(|(_, members)| members).collect();
        }
        share /= 10.0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grouped(ends: &[(f64, f64)]) -> Vec<Vec<usize>> {
        panels(&Vec::from_iter(ends.iter().map(|&(a, b)| Range::of(&[(0.0, a), (1.0, b)]))))
    }

    #[test]
    fn curves_share_a_panel_where_each_stays_readable() {
        assert_eq!(grouped(&[(0.0, 1.0), (0.0, 4e-5), (1.0, 0.0)]), [vec![0, 2], vec![1]]);
        assert_eq!(grouped(&[(293.0, 295.0), (0.0, 2.0)]), [[0], [1]]);
        assert_eq!(grouped(&[(-1.0, 1.0), (0.5, 0.5), (0.0, 0.0)]), [[0, 1, 2]]);
    }

    #[test]
    fn there_are_never_too_many_panels() {
        let mut ends = Vec::from_iter((-30..30).map(|k| (0.0, 1e10f64.powi(k))));
        ends.push((f64::MIN, f64::MAX));
        let panels = grouped(&ends);
        assert!(panels.len() <= MOST_PANELS && panels.concat().len() == ends.len());
    }
}
