//! Draws each field: its profiles on a line, or a colour map at the last time on a plane.

use dsi_plot::{Axis, Field, Figure, Panel, Series};

use super::Legend;

/// The most profiles in a panel, besides the last.
const MAX_PROFILES: usize = 11;
/// The share of nodes at each extreme that is cut off where it would take most of the colours,
/// as a singular corner does.
const OUTLIERS: f64 = 0.02;

/// The states that the figure will show.
pub struct Frames {
    legend: Legend,
    /// Every `stride`th of the states so far.
    kept: Vec<(f64, Vec<f64>)>,
    stride: usize,
    seen: usize,
    last: (f64, Vec<f64>),
}

impl Frames {
    pub fn new(legend: Legend) -> Self {
        Self { legend, kept: Vec::new(), stride: 1, seen: 0, last: (0.0, Vec::new()) }
    }

    pub fn push(&mut self, t: f64, state: &[f64]) {
        let before = std::mem::replace(&mut self.last, (t, state.to_vec()));
        if self.legend.coordinates.len() == 1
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

    pub fn figure(&self) -> Figure {
        let Legend { coordinates, fields, .. } = self.legend;
        let panels = (0..fields.len()).map(|field| match coordinates {
            [_, y] => self.map(field).y(Axis::linear(*y)),
            _ => self.profiles(field).y(Axis::linear(fields[field])),
        });
        Figure::grid(fields.len().min(2), panels.map(|panel| panel.x(Axis::linear(coordinates[0]))))
    }

    fn profiles(&self, field: usize) -> Panel {
        let mesh = self.legend.mesh;
        Panel::lines(self.kept.iter().chain([&self.last]).map(|(t, state)| {
            let places = (0..mesh.nodes[0]).map(|node| mesh.coordinate(0, node));
            Series::line(time_label(*t), places.zip(self.legend.field(state, field)))
        }))
    }

    fn map(&self, field: usize) -> Panel {
        let (Legend { mesh, fields, .. }, (t, state)) = (self.legend, &self.last);
        let mut values: Vec<f64> = self.legend.field(state, field).collect();
        let mut sorted = values.clone();
        sorted.sort_by(f64::total_cmp);
        let (cut, last) = ((OUTLIERS * sorted.len() as f64) as usize, sorted.len() - 1);
        let (low, high) = (sorted[cut], sorted[last - cut]);
        let mut label = fields[field].to_owned();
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
    let rounded: f64 = format!("{t:.5e}").parse().unwrap_or(t);
    let text = format!("t = {rounded:?}");
    text.strip_suffix(".0").unwrap_or(&text).to_owned()
}
