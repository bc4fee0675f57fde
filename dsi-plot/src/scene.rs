//! Shapes on a page, in pixels with y downwards: what layout makes and the renderers take.

use plotters::style::RGBColor;

use crate::{Point, style::INK, text};

#[derive(Default)]
pub(crate) struct Scene {
    /// Drawn first, beneath all shapes.
    pub images: Vec<Image>,
    pub shapes: Vec<Shape>,
}

pub(crate) enum Shape {
    Line { points: Vec<Point>, colour: RGBColor, width: f64 },
    Polygon { points: Vec<Point>, colour: RGBColor },
    Text(Text),
}

/// One line of text.
pub(crate) struct Text {
    pub text: String,
    /// A point on the baseline.
    pub at: Point,
    pub size: f64,
    pub align: Align,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Align {
    Start,
    Centre,
    End,
    /// Centred, and read from the bottom up.
    Upright,
}

/// A bitmap of palette indices, top row first, stretched over a rectangle.
pub(crate) struct Image {
    pub corner: Point,
    pub size: Point,
    pub resolution: [usize; 2],
    pub pixels: Vec<u8>,
    pub palette: Vec<RGBColor>,
}

/// How far a scene reaches from its origin on each side.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reach {
    pub left: f64,
    pub right: f64,
    pub up: f64,
    pub down: f64,
}

impl Text {
    /// The page position of a point given along the text from its start and down from its baseline.
    pub fn place(&self, width: f64, (along, down): Point) -> Point {
        let (x, y) = self.at;
        match self.align {
            Align::Start => (x + along, y + down),
            Align::Centre => (x + along - width / 2.0, y + down),
            Align::End => (x + along - width, y + down),
            Align::Upright => (x + down, y - along + width / 2.0),
        }
    }
}

impl Image {
    /// Samples `index(right, up)`, whose arguments run from 0 to 1, twice to the pixel.
    pub fn sample(
        corner: Point,
        size: Point,
        palette: Vec<RGBColor>,
        index: impl Fn(f64, f64) -> u8,
    ) -> Self {
        let [columns, rows] = [size.0, size.1].map(|length| (2.0 * length).ceil() as usize);
        let centre = |k: usize, count: usize| (k as f64 + 0.5) / count as f64;
        let pixels = (0..rows * columns)
            .map(|k| index(centre(k % columns, columns), 1.0 - centre(k / columns, rows)))
            .collect();
        Self { corner, size, resolution: [columns, rows], pixels, palette }
    }
}

impl Scene {
    pub fn line(&mut self, points: impl Into<Vec<Point>>, colour: RGBColor, width: f64) {
        self.shapes.push(Shape::Line { points: points.into(), colour, width });
    }

    pub fn polygon(&mut self, points: impl Into<Vec<Point>>, colour: RGBColor) {
        self.shapes.push(Shape::Polygon { points: points.into(), colour });
    }

    /// Adds text, cleaned and shortened to `room` pixels.
    pub fn text(&mut self, text: &str, at: Point, size: f64, align: Align, room: f64) {
        if !text.is_empty() {
            let text = text::fitted(text, size, room);
            self.shapes.push(Shape::Text(Text { text, at, size, align }));
        }
    }

    pub fn frame(&mut self, corner: Point, size: Point) {
        self.line(rectangle(corner, size), INK, 1.0);
    }

    /// Adds another scene with its origin at `origin`.
    pub fn insert(&mut self, mut other: Self, origin: Point) {
        let shift = |point: &mut Point| *point = (point.0 + origin.0, point.1 + origin.1);
        other.images.iter_mut().for_each(|image| shift(&mut image.corner));
        for shape in &mut other.shapes {
            match shape {
                Shape::Line { points, .. } | Shape::Polygon { points, .. } => {
                    points.iter_mut().for_each(shift);
                }
                Shape::Text(text) => shift(&mut text.at),
            }
        }
        self.images.append(&mut other.images);
        self.shapes.append(&mut other.shapes);
    }

    pub fn reach(&self) -> Reach {
        let mut reach = Reach::default();
        let mut include = |&(x, y): &Point| {
            reach = Reach {
                left: reach.left.max(-x),
                right: reach.right.max(x),
                up: reach.up.max(-y),
                down: reach.down.max(y),
            };
        };
        for shape in &self.shapes {
            match shape {
                Shape::Line { points, .. } | Shape::Polygon { points, .. } => {
                    points.iter().for_each(&mut include);
                }
                Shape::Text(text) => {
                    let width = text::width(&text.text, text.size);
                    include(&text.place(width, (0.0, -0.9 * text.size)));
                    include(&text.place(width, (width, 0.25 * text.size)));
                }
            }
        }
        reach
    }
}

/// The closed outline of a rectangle.
pub(crate) fn rectangle((x, y): Point, (width, height): Point) -> [Point; 5] {
    [(x, y), (x + width, y), (x + width, y + height), (x, y + height), (x, y)]
}
