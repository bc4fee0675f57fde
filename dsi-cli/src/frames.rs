//! Draws each field: its profiles on a line, or a colour map at the last time on a plane.

use dsi_engine::{Layout, Row};
use dsi_plot::{Axis, Field, Figure, LogAxes, Panel, Series};
use dsi_runtime::grid::Mesh;

/// The most profiles in a panel, besides the last.
const MAX_PROFILES: usize = 11;
/// The share of nodes at each extreme that is cut off where it would take most of the colours,
/// as a singular corner does.
const OUTLIERS: f64 = 0.02;

/// A time, and each field at every node.
type Frame = (f64, Vec<Vec<f64>>);

/// The fields that the figure will show.
pub struct Frames<'a> {
    layout: &'a Layout,
    mesh: Mesh,
    log: LogAxes,
    /// Every `stride`th of the frames so far.
    kept: Vec<Frame>,
    stride: usize,
    seen: usize,
    last: Frame,
}

impl<'a> Frames<'a> {
    pub fn new(layout: &'a Layout, mesh: Mesh, log: LogAxes) -> Self {
        Self { layout, mesh, log, kept: Vec::new(), stride: 1, seen: 0, last: Frame::default() }
    }

    pub fn push(&mut self, row: Row<'_>) {
        let fields = self.layout.fields().map(|field| row.values(field).collect()).collect();
        let before = std::mem::replace(&mut self.last, (row.t, fields));
        if self.layout.coordinates.len() == 1
            && self.seen > 0
            && (self.seen - 1).is_multiple_of(self.stride)
        {
            self.kept.push(before);
        }
        if self.kept.len() > MAX_PROFILES {
            self.kept = std::mem::take(&mut self.kept).into_iter().step_by(2).collect();
            self.stride *= 2;
        }
        self.seen += 1;
    }

    fn names(&self) -> impl Iterator<Item = (usize, &'a str)> {
        self.layout.fields().map(|field| self.layout.name(field)).enumerate()
    }

    /// The coordinate and the fields whose negative values a logarithmic axis leaves out.
    pub fn left_out(&self) -> Vec<&str> {
        let is_negative = |&(field, _): &(usize, &str)| {
            let mut values = self.kept.iter().chain([&self.last]).flat_map(|frame| &frame.1[field]);
            self.log.y && values.any(|&value| value < 0.0)
        };
        let x = (self.log.x && self.mesh.ranges[0].0 < 0.0).then(|| &*self.layout.coordinates[0]);
        x.into_iter().chain(self.names().filter(is_negative).map(|(_, name)| name)).collect()
    }

    pub fn figure(&self) -> Figure {
        let axis = |log, label: &str| if log { Axis::log(label) } else { Axis::linear(label) };
        let coordinates = &self.layout.coordinates;
        let panels = self.names().map(|(field, name)| match &coordinates[..] {
            [_, y] => self.map(field, name).y(Axis::linear(y)),
            _ => self.profiles(field).y(axis(self.log.y, name)),
        });
        let panels = panels.map(|panel| panel.x(axis(self.log.x, &coordinates[0])));
        Figure::grid(self.last.1.len().min(2), panels)
    }

    fn profiles(&self, field: usize) -> Panel {
        Panel::lines(self.kept.iter().chain([&self.last]).map(|(t, fields)| {
            let places = (0..self.mesh.nodes[0]).map(|node| self.mesh.coordinate(0, node));
            Series::line(time_label(*t), places.zip(fields[field].iter().copied()))
        }))
    }

    fn map(&self, field: usize, name: &str) -> Panel {
        let (mesh, (t, fields)) = (self.mesh, &self.last);
        let mut values = fields[field].clone();
        let mut sorted = values.clone();
        sorted.sort_by(f64::total_cmp);
        let (cut, last) = ((OUTLIERS * sorted.len() as f64) as usize, sorted.len() - 1);
        let (low, high) = (sorted[cut], sorted[last - cut]);
        let mut label = name.to_owned();
        if low < high && 4.0 * (high - low) < sorted[last] - sorted[0] {
            values.iter_mut().for_each(|value| *value = value.clamp(low, high));
            label.push_str(" (extremes cut off)");
        }
        let map = Field::new(mesh.ranges[0], mesh.ranges[1], mesh.nodes, values);
        Panel::map(label, map).title(time_label(*t))
    }
}

/// The time to six digits, so that 3 × 0.1 reads 0.3.
fn time_label(t: f64) -> String {
    if t.is_infinite() {
        return "steady state".into();
    }
    let rounded: f64 = format!("{t:.5e}").parse().unwrap_or(t);
    let text = format!("t = {rounded:?}");
    text.strip_suffix(".0").unwrap_or(&text).to_owned()
}
