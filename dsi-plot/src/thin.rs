//! Thinning a series without losing its peaks.

use crate::Point;

/// Collects the points of a run of any length in bounded memory.
///
/// Short runs are kept whole. Longer ones are cut into a thousand or more stretches of equally many
/// points, each of which keeps its ends, its extremes and a break in the line if it has one.
///
/// ```
/// let mut recorder = dsi_plot::Recorder::new();
/// for i in 0..100_000 {
///     recorder.push(f64::from(i), if i == 54_321 { 9.0 } else { 0.0 });
/// }
/// let series = dsi_plot::Series::line("spike", recorder.points());
/// assert!(recorder.points().any(|point| point == (54_321.0, 9.0)));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Recorder {
    /// The points kept, each with its number in the run.
    kept: Vec<(u64, Point)>,
    count: u64,
    /// A stretch has 2 to this power points.
    halvings: u32,
}

impl Recorder {
    /// The most points that a recorder holds.
    pub const CAPACITY: usize = 1 << 15;

    /// An empty recorder.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the next point.
    pub fn push(&mut self, x: f64, y: f64) {
        if self.kept.len() == Self::CAPACITY {
            self.compact();
            while self.kept.len() > Self::CAPACITY / 2 {
                self.halvings += 1;
                self.compact();
            }
        }
        self.kept.push((self.count, (x, y)));
        self.count += 1;
    }

    /// The points kept, in the order of their arrival.
    pub fn points(&self) -> impl ExactSizeIterator<Item = (f64, f64)> {
        self.kept.iter().map(|&(_, point)| point)
    }

    fn compact(&mut self) {
        let stretches = self.kept.chunk_by(|a, b| a.0 >> self.halvings == b.0 >> self.halvings);
        self.kept = stretches.flat_map(|stretch| outline(stretch, |item| item.1)).collect();
    }
}

/// The items that show a short stretch of a line, in their order: its ends, its first break, its
/// extremes, and its least positive coordinates, which are the extremes on a logarithmic axis.
pub(crate) fn outline<T: Copy>(stretch: &[T], point: impl Fn(&T) -> Point) -> Vec<T> {
    if stretch.len() <= 2 {
        return stretch.to_vec();
    }
    let mut least = [(f64::INFINITY, 0); 6];
    let mut first_break = None;
    for (index, item) in stretch.iter().enumerate() {
        let (x, y) = point(item);
        if !(x.is_finite() && y.is_finite()) {
            first_break.get_or_insert(index);
            continue;
        }
        let positive = |value: f64| if value > 0.0 { value } else { f64::INFINITY };
        for (best, key) in least.iter_mut().zip([x, -x, positive(x), y, -y, positive(y)]) {
            if key < best.0 {
                *best = (key, index);
            }
        }
    }
    let mut chosen = vec![0, stretch.len() - 1];
    chosen.extend(least.map(|(_, index)| index).into_iter().chain(first_break));
    chosen.sort_unstable();
    chosen.dedup();
    chosen.into_iter().map(|index| stretch[index]).collect()
}
