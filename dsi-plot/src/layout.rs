//! Panels arranged on a page that grows to hold them.

use crate::scene::{Align, Reach, Scene};
use crate::{Error, Figure, Point, legend::Legend, panel};

const MOST_PANELS: usize = 64;
const PADDING: f64 = 12.0;
const HEADING_TYPE: f64 = 16.0;

/// The whole figure, and the size of its page in whole pixels.
pub(crate) fn page(figure: &Figure) -> Result<(Scene, Point), Error> {
    let count = figure.panels.len();
    if !(1..=MOST_PANELS).contains(&count) {
        return Err(Error::invalid(format!("it has {count} panels, not 1 to {MOST_PANELS}")));
    }
    if figure.columns == 0 {
        return Err(Error::invalid("its grid has no columns"));
    }
    let columns = figure.columns.min(count);
    let legends: Vec<_> = figure.panels.iter().map(Legend::of).collect();
    let shared = legends.iter().all(|legend| *legend == legends[0]);
    let mut scenes = Vec::new();
    for (index, (panel, legend)) in figure.panels.iter().zip(&legends).enumerate() {
        scenes.push(panel::scene(panel, (!shared || index == columns - 1).then_some(legend))?);
    }

    let reaches: Vec<Reach> = scenes.iter().map(Scene::reach).collect();
    let cells = || reaches.iter().enumerate();
    let heading = if figure.title.is_empty() { 0.0 } else { HEADING_TYPE + PADDING };
    let (xs, width) = align(0.0, columns, cells().map(|(k, r)| (k % columns, r.left, r.right)));
    let (ys, height) =
        align(heading, count.div_ceil(columns), cells().map(|(k, r)| (k / columns, r.up, r.down)));

    let mut page = Scene::default();
    let room = width - 2.0 * PADDING;
    page.text(&figure.title, (width / 2.0, heading - 2.0), HEADING_TYPE, Align::Centre, room);
    for (index, scene) in scenes.into_iter().enumerate() {
        page.insert(scene, (xs[index % columns], ys[index / columns]));
    }
    Ok((page, (width, height)))
}

/// The origins of `count` columns or rows and where the last ends, given for each cell its column
/// or row and how far it reaches before and after its origin.
fn align(
    start: f64,
    count: usize,
    cells: impl Iterator<Item = (usize, f64, f64)>,
) -> (Vec<f64>, f64) {
    let mut needs = vec![(0f64, 0f64); count];
    for (index, before, after) in cells {
        needs[index] = (needs[index].0.max(before), needs[index].1.max(after));
    }
    let (mut origins, mut end) = (Vec::new(), start);
    for (before, after) in needs {
        let origin = (end + PADDING + before).ceil();
        origins.push(origin);
        end = (origin + after + PADDING).ceil();
    }
    (origins, end)
}
