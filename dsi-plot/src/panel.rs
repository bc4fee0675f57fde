//! One panel as shapes, with the top left corner of its frame at the origin.

use std::collections::HashSet;

use plotters::style::{RGBColor, WHITE};

use crate::figure::{Backdrop, Panel, Series, Shape};
use crate::pen::Pen;
use crate::scale::{Scale, Tick, shows};
use crate::scene::{Align, Image, Scene};
use crate::style::{self, BLANK, GRID, INK, LABEL_TYPE, SMALL_TYPE, TITLE_TYPE, TO_BASELINE};
use crate::{Error, Field, Point, contour::contours, legend::Legend, polyline, text};

const LINES_SIZE: Point = (440.0, 300.0);
/// The size of a panel in a stack of them.
const STRIP_SIZE: Point = (520.0, 160.0);
const LOW_SIZE: Point = (LINES_SIZE.0, 120.0);
const LARGEST_FIELD: Point = (560.0, 360.0);
const LARGEST_ASPECT: f64 = 10.0;
const TICK_LENGTH: f64 = 4.5;
const BAR_WIDTH: f64 = 14.0;
const GAP: f64 = 16.0;
const MOST_LEVELS: usize = 16;

pub(crate) fn scene(panel: &Panel, legend: Option<&Legend>) -> Result<Scene, Error> {
    if panel.shape == Shape::Blank {
        return Ok(Scene::default());
    }
    let mut frame = Frame::of(panel)?;
    let (width, height) = frame.size;
    let mut beside = width + GAP;
    match &panel.backdrop {
        Some(Backdrop::Map { label, field }) => {
            beside = frame.map(label, field, panel.levels.as_deref()) + GAP;
        }
        Some(Backdrop::Region { field, .. }) => frame.region(field),
        None => frame.grid(),
    }
    let mut shown = panel.backdrop.is_some();
    for (series, pen) in panel.series.iter().zip(Pen::for_each(&panel.series)) {
        shown |= frame.series(series, &pen);
    }
    frame.axes(panel);
    let mut scene = frame.scene;
    if !shown {
        let centre = (width / 2.0, height / 2.0);
        scene.text("no points on these axes", centre, LABEL_TYPE, Align::Centre, width);
    }
    scene.text(&panel.title, (width / 2.0, -11.0), TITLE_TYPE, Align::Centre, 640.0);
    if let Some(legend) = legend {
        scene.insert(legend.scene(), (beside, 0.0));
    }
    Ok(scene)
}

/// The rectangle within the axes, and what has been drawn so far.
struct Frame {
    x: Scale,
    y: Scale,
    size: Point,
    scene: Scene,
}

impl Frame {
    fn of(panel: &Panel) -> Result<Self, Error> {
        let scene = Scene::default();
        let Some(Backdrop::Map { field, .. } | Backdrop::Region { field, .. }) = &panel.backdrop
        else {
            let points = || {
                let all = panel.series.iter().flat_map(|series| &series.points);
                all.filter(|(x, y)| shows(panel.x.log, *x) && shows(panel.y.log, *y))
            };
            let x = Scale::around(panel.x.log, points().map(|p| p.0));
            let y = Scale::around(panel.y.log, points().map(|p| p.1));
            let size = match panel.shape {
                Shape::Strip => STRIP_SIZE,
                Shape::Low => LOW_SIZE,
                Shape::Plain | Shape::Blank => LINES_SIZE,
            };
            return Ok(Self { x, y, size, scene });
        };
        field.check()?;
        if panel.x.log || panel.y.log {
            return Err(Error::invalid("a field needs linear axes"));
        }
        let [x, y] = [field.x, field.y].map(|(a, b)| Scale::spanning(false, [a, b].into_iter()));
        let aspect = (x.half_span() / y.half_span()).clamp(1.0 / LARGEST_ASPECT, LARGEST_ASPECT);
        let height = LARGEST_FIELD.1.min(LARGEST_FIELD.0 / aspect);
        Ok(Self { x, y, size: ((height * aspect).round(), height.round()), scene })
    }

    fn place(&self, (x, y): Point) -> Point {
        (self.x.fraction(x) * self.size.0, (1.0 - self.y.fraction(y)) * self.size.1)
    }

    /// Draws a series, and tells whether any of it shows.
    fn series(&mut self, series: &Series, pen: &Pen) -> bool {
        let before = self.scene.shapes.len();
        let points: Vec<Point> = series.points.iter().map(|&point| self.place(point)).collect();
        let mut marked = HashSet::new();
        for run in points.split(|(x, y)| x.is_nan() || y.is_nan()) {
            if pen.joined {
                for piece in polyline::thinned(run) {
                    pen.stroke(&mut self.scene, piece);
                }
            }
            // A point with no neighbour to join would otherwise vanish.
            if pen.marked || run.len() == 1 {
                for &(x, y) in run {
                    if marked.insert((x as i32 / 2, y as i32 / 2)) {
                        pen.mark(&mut self.scene, (x, y));
                    }
                }
            }
        }
        self.scene.shapes.len() > before
    }

    fn paint(&mut self, field: &Field, palette: Vec<RGBColor>, index: impl Fn(f64) -> u8) {
        let at = |right, up| index(field.at((self.x.value(right), self.y.value(up))));
        self.scene.images.push(Image::sample((0.0, 0.0), self.size, palette, at));
    }

    fn contour(&mut self, field: &Field, level: f64, colour: RGBColor, width: f64) {
        for line in contours(field, level) {
            let line: Vec<Point> = line.into_iter().map(|point| self.place(point)).collect();
            let runs = line.split(|(x, y)| x.is_nan() || y.is_nan());
            runs.flat_map(polyline::thinned)
                .for_each(|piece| self.scene.line(piece, colour, width));
        }
    }

    /// Draws a colour map and its bar, and returns how far right they reach.
    fn map(&mut self, label: &str, field: &Field, levels: Option<&[f64]>) -> f64 {
        let scale = Scale::spanning(false, field.values.iter().copied());
        let index = |fraction: f64| match fraction {
            _ if fraction.is_nan() => BLANK,
            _ => (fraction.clamp(0.0, 1.0) * f64::from(BLANK - 1)).round() as u8,
        };
        self.paint(field, style::map_palette(), |value| index(scale.fraction(value)));
        let (left, height) = (self.size.0 + GAP, self.size.1);
        let (corner, size, right) = ((left, 0.0), (BAR_WIDTH, height), left + BAR_WIDTH);
        self.scene
            .images
            .push(Image::sample(corner, size, style::map_palette(), |_, up| index(up)));

        let even = || scale.ticks(MOST_LEVELS).iter().map(|tick| tick.value).collect();
        for level in levels.map_or_else(even, <[f64]>::to_vec) {
            let fraction = scale.fraction(level);
            if 0.0 < fraction && fraction < 1.0 {
                let colour = if fraction < 0.55 { WHITE } else { INK };
                self.contour(field, level, colour, 0.7);
                let y = (1.0 - fraction) * height;
                self.scene.line([(left, y), (right, y)], colour, 0.7);
            }
        }
        self.scene.frame(corner, size);
        self.vertical_axis(scale, label, right, 1.0);
        self.scene.reach().right
    }

    fn region(&mut self, field: &Field) {
        // Finite stand-ins, so that the boundary also runs past poles.
        const FAR: f64 = 1e6;
        let bounded = |value: &f64| if value.is_nan() { FAR } else { value.clamp(-FAR, FAR) };
        let field = Field { values: field.values.iter().map(bounded).collect(), ..*field };
        self.paint(&field, vec![WHITE, style::SHADE], |value| u8::from(value <= 1.0));
        let ((x, y), (width, height)) = (self.place((0.0, 0.0)), self.size);
        let vertical = (0.0..=width).contains(&x).then_some([(x, 0.0), (x, height)]);
        let horizontal = (0.0..=height).contains(&y).then_some([(0.0, y), (width, y)]);
        vertical.into_iter().chain(horizontal).for_each(|axis| self.scene.line(axis, INK, 0.6));
        self.contour(&field, 1.0, style::BOUNDARY, 1.8);
    }

    fn grid(&mut self) {
        let (width, height) = self.size;
        for tick in self.horizontal_ticks().iter().filter(|tick| !tick.label.is_empty()) {
            let x = self.x.fraction(tick.value) * width;
            self.scene.line([(x, 0.0), (x, height)], GRID, 0.8);
        }
        for tick in self.vertical_ticks(self.y).iter().filter(|tick| !tick.label.is_empty()) {
            let y = (1.0 - self.y.fraction(tick.value)) * height;
            self.scene.line([(0.0, y), (width, y)], GRID, 0.8);
        }
    }

    fn axes(&mut self, panel: &Panel) {
        let (width, height) = self.size;
        self.scene.frame((0.0, 0.0), self.size);
        for tick in self.horizontal_ticks() {
            let x = self.x.fraction(tick.value) * width;
            self.scene.line([(x, height), (x, height + tick_length(&tick))], INK, 0.8);
            self.scene.text(&tick.label, (x, height + 19.0), SMALL_TYPE, Align::Centre, f64::MAX);
        }
        let at = (width / 2.0, height + 39.0);
        self.scene.text(&panel.x.label, at, LABEL_TYPE, Align::Centre, LINES_SIZE.0);
        self.vertical_axis(self.y, &panel.y.label, 0.0, -1.0);
    }

    /// Ticks and labels on the left (`side` −1) or right (1) of the line at `x`.
    fn vertical_axis(&mut self, scale: Scale, label: &str, x: f64, side: f64) {
        let align = if side < 0.0 { Align::End } else { Align::Start };
        let mut widest = 0f64;
        for tick in self.vertical_ticks(scale) {
            let y = (1.0 - scale.fraction(tick.value)) * self.size.1;
            self.scene.line([(x, y), (x + side * tick_length(&tick), y)], INK, 0.8);
            let at = (x + side * 8.0, y + TO_BASELINE);
            self.scene.text(&tick.label, at, SMALL_TYPE, align, f64::MAX);
            widest = widest.max(text::width(&tick.label, SMALL_TYPE));
        }
        let at = (x + side * (widest + 22.0) + TO_BASELINE, self.size.1 / 2.0);
        self.scene.text(label, at, LABEL_TYPE, Align::Upright, LARGEST_FIELD.1);
    }

    fn vertical_ticks(&self, scale: Scale) -> Vec<Tick> {
        let most = ((self.size.1 / 36.0) as usize).max(3);
        // One tick gives no scale. Five parts always have two.
        let mut choices = (most..most + 3).map(|most| scale.ticks(most));
        choices.find(|ticks| ticks.len() > 1).unwrap_or_else(|| scale.ticks(most))
    }

    /// As many ticks as leave room between their labels.
    fn horizontal_ticks(&self) -> Vec<Tick> {
        let roomy = |ticks: &Vec<Tick>| {
            let labelled: Vec<_> = ticks.iter().filter(|tick| !tick.label.is_empty()).collect();
            labelled.windows(2).all(|pair| {
                let apart = self.x.fraction(pair[1].value) - self.x.fraction(pair[0].value);
                let widths: f64 =
                    pair.iter().map(|tick| text::width(&tick.label, SMALL_TYPE)).sum();
                apart * self.size.0 >= widths / 2.0 + 14.0
            })
        };
        (3..=9).rev().map(|most| self.x.ticks(most)).find(roomy).unwrap_or_else(|| self.x.ticks(2))
    }
}

fn tick_length(tick: &Tick) -> f64 {
    if tick.label.is_empty() { TICK_LENGTH / 2.0 } else { TICK_LENGTH }
}
