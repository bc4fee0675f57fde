//! The description of a figure.

use crate::{Field, Point};

/// One or several panels in a grid.
#[derive(Clone, Debug)]
#[must_use]
pub struct Figure {
    pub(crate) title: String,
    pub(crate) columns: usize,
    pub(crate) panels: Vec<Panel>,
}

impl Figure {
    /// A figure of one panel.
    pub fn new(panel: Panel) -> Self {
        Self::grid(1, [panel])
    }

    /// Panels in rows of `columns`. Where all have the same legend, it is shown once.
    pub fn grid(columns: usize, panels: impl IntoIterator<Item = Panel>) -> Self {
        Self { title: String::new(), columns, panels: panels.into_iter().collect() }
    }

    /// Sets a title above all panels.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }
}

/// A pair of axes and what is drawn in them. The legend stands beside the axes.
#[derive(Clone, Debug)]
#[must_use]
pub struct Panel {
    pub(crate) title: String,
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    pub(crate) series: Vec<Series>,
    pub(crate) backdrop: Option<Backdrop>,
    pub(crate) levels: Option<Vec<f64>>,
    pub(crate) shape: Shape,
}

/// The frame of a panel without a field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    Plain,
    /// Wide and low, to be stacked with others.
    Strip,
    /// As wide as a plain one, to go below it.
    Low,
    /// None at all.
    Blank,
}

/// A field behind a panel's series.
#[derive(Clone, Debug)]
pub(crate) enum Backdrop {
    Map { label: String, field: Field },
    Region { name: String, field: Field },
}

impl Panel {
    /// Lines and markers.
    pub fn lines(series: impl IntoIterator<Item = Series>) -> Self {
        Self {
            title: String::new(),
            x: Axis::linear(""),
            y: Axis::linear(""),
            series: series.into_iter().collect(),
            backdrop: None,
            levels: None,
            shape: Shape::Plain,
        }
    }

    /// A colour map with contours, and a colour bar that bears `label`. Values that are not finite
    /// are left blank. The aspect is true up to 10:1.
    pub fn map(label: impl Into<String>, field: Field) -> Self {
        Self { backdrop: Some(Backdrop::Map { label: label.into(), field }), ..Self::lines([]) }
    }

    /// The shaded region where `field` is at most 1, with its boundary, in true aspect. NaN lies
    /// outside. An empty `name` stays out of the legend.
    pub fn region(name: impl Into<String>, field: Field) -> Self {
        Self { backdrop: Some(Backdrop::Region { name: name.into(), field }), ..Self::lines([]) }
    }

    /// An empty place in a grid.
    pub fn blank() -> Self {
        Self { shape: Shape::Blank, ..Self::lines([]) }
    }

    /// Makes it low, as suits the residuals below a fit.
    pub fn low(self) -> Self {
        Self { shape: Shape::Low, ..self }
    }

    /// Adds a series on top.
    pub fn with(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// Sets the title.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Sets the horizontal axis.
    pub fn x(self, x: Axis) -> Self {
        Self { x, ..self }
    }

    /// Sets the vertical axis.
    pub fn y(self, y: Axis) -> Self {
        Self { y, ..self }
    }

    /// Sets the contour levels of a colour map, in place of evenly spaced ones.
    pub fn levels(self, levels: impl IntoIterator<Item = f64>) -> Self {
        Self { levels: Some(levels.into_iter().collect()), ..self }
    }
}

/// An axis: its label and its scale. Its range holds all the data.
#[derive(Clone, Debug)]
#[must_use]
pub struct Axis {
    pub(crate) label: String,
    pub(crate) log: bool,
}

impl Axis {
    /// A linear axis.
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), log: false }
    }

    /// A logarithmic axis. Values that are not positive break the line.
    pub fn log(label: impl Into<String>) -> Self {
        Self { log: true, ..Self::linear(label) }
    }
}

/// Named points. Those that are not finite break the line, and an empty name stays out of the legend.
#[derive(Clone, Debug)]
#[must_use]
pub struct Series {
    pub(crate) name: String,
    pub(crate) points: Vec<Point>,
    pub(crate) joined: bool,
    pub(crate) marked: bool,
    pub(crate) look: Look,
}

/// How a series gets its colour, dashes and marker.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Look {
    Next,
    Numbered(usize),
    Reference,
}

impl Series {
    /// A line through the points.
    pub fn line(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points = points.into_iter().collect();
        Self { name: name.into(), points, joined: true, marked: false, look: Look::Next }
    }

    /// A marker at each point.
    pub fn markers(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { joined: false, ..Self::marked_line(name, points) }
    }

    /// A line with a marker at each point.
    pub fn marked_line(
        name: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        Self { marked: true, ..Self::line(name, points) }
    }

    /// Takes the colour, dashes and marker of a panel's `index`-th series, so that one thing looks
    /// the same in every panel.
    pub fn style(self, index: usize) -> Self {
        Self { look: Look::Numbered(index), ..self }
    }

    /// Draws the series in thin black, as suits an exact solution or published data.
    pub fn reference(self) -> Self {
        Self { look: Look::Reference, ..self }
    }
}
