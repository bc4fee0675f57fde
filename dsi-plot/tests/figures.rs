//! What reaches the file, for ordinary and for awkward data.

use dsi_plot::{Axis, Field, Figure, Format, Panel, Recorder, Series};

const FIRST_COLOUR: &str = "#0072B2";
/// The SVG's units to the pixel.
const UNITS: f64 = 10.0;

fn svg(panel: Panel) -> String {
    String::from_utf8(Figure::new(panel).render(Format::Svg).unwrap()).unwrap()
}

fn texts(svg: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(svg).unwrap();
    let texts = document.descendants().filter(|node| node.has_tag_name("text"));
    texts.map(|node| node.text().unwrap().trim().to_owned()).collect()
}

/// The lines and markers in the first series' colour, in pixels.
fn shapes(svg: &str) -> Vec<Vec<(f64, f64)>> {
    let point = |pair: &str| {
        let (x, y) = pair.split_once(',').unwrap();
        (x.parse::<f64>().unwrap() / UNITS, y.parse::<f64>().unwrap() / UNITS)
    };
    let document = roxmltree::Document::parse(svg).unwrap();
    let ours =
        document.descendants().filter(|node| node.attributes().any(|a| a.value() == FIRST_COLOUR));
    ours.map(|node| node.attribute("points").unwrap().split_whitespace().map(point).collect())
        .collect()
}

fn extent(values: impl Iterator<Item = f64> + Clone) -> f64 {
    values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)
}

#[test]
fn names_stay_text() {
    let markup = "</text><b a='\"'>&amp;";
    let series = [markup, "γ\0\u{1b}\n\u{ffff}ψ"].map(|name| Series::line(name, [(0.0, 1.0)]));
    let texts = texts(&svg(Panel::lines(series).title("long ".repeat(10_000) + "end")));
    assert!(texts.iter().any(|text| text == markup));
    assert!(texts.iter().any(|text| text == "γ    ψ"));
    assert!(
        texts.iter().any(|text| text.contains('…') && text.ends_with("end") && text.len() < 200)
    );
}

#[test]
fn points_without_a_place_break_the_line() {
    let values = [1.0, 2.0, f64::NAN, 1.0, 2.0, 0.0, 1.0, 2.0, f64::INFINITY, 1.0, 2.0];
    let panel = Panel::lines([Series::line("", (0..).map(f64::from).zip(values))]);
    assert_eq!(shapes(&svg(panel.clone())).len(), 3);
    assert_eq!(shapes(&svg(panel.y(Axis::log("")))).len(), 4);
}

#[test]
fn data_of_any_scale_show_on_labelled_axes() {
    let sizes =
        [5e-324, 1e-300, 1e-20, 1.0, 1.0 + 1e-15, 1.0 + 1e-12, 1e25, 1.000000000001e25, f64::MAX];
    for axis in [Axis::linear(""), Axis::log("")] {
        for (a, b) in sizes.into_iter().flat_map(|a| sizes.map(|b| (a, b))) {
            let panel = Panel::lines([Series::marked_line("", [(a, a), (b, b), (-a, -a)])]);
            let alone = Panel::lines([Series::line("", [(a, a), (b, b)])]);
            for panel in [panel, alone] {
                let svg = svg(panel.x(axis.clone()).y(axis.clone()));
                let texts = texts(&svg);
                assert!(
                    !shapes(&svg).is_empty() && texts.len() >= 4,
                    "{axis:?} {a:e} {b:e} {texts:?}"
                );
                assert!(!texts.iter().any(|text| text.contains("NaN") || text.contains("inf")));
            }
        }
    }
}

#[test]
fn a_single_point_shows_and_an_empty_panel_says_so() {
    let panel = Panel::lines([Series::line("", [(1.0, 0.0)])]);
    assert_eq!(shapes(&svg(panel.clone())).len(), 1);
    assert!(svg(panel.y(Axis::log(""))).contains("no points on these axes"));
}

#[test]
fn a_million_points_keep_their_one_spike() {
    let points = (0..1_000_000).map(|i| (f64::from(i), f64::from(i == 654_321)));
    let svg = svg(Panel::lines([Series::line("", points)]));
    assert!(svg.len() < 50_000);
    assert!(extent(shapes(&svg).concat().iter().map(|p| p.1)) > 250.0);
}

#[test]
fn an_orbit_retraced_many_times_stays_small() {
    let points = (0..500_000).map(|i| (f64::from(i) / 100.0).sin_cos());
    let size = svg(Panel::lines([Series::line("", points)])).len();
    assert!(size < 1_000_000, "{size}");
}

#[test]
fn a_recorder_keeps_ends_peaks_and_breaks_in_bounded_memory() {
    let marks = [
        (0, 0.5),
        (77, 9.0),
        (400_003, f64::NAN),
        (600_001, 1e-30),
        (700_001, -9.0),
        (999_999, 0.5),
    ];
    let mut recorder = Recorder::new();
    for i in 0..1_000_000 {
        let mark = marks.iter().find(|mark| mark.0 == i);
        recorder.push(f64::from(i), mark.map_or(f64::from(i).sin(), |mark| mark.1));
        assert!(recorder.points().len() <= Recorder::CAPACITY);
    }
    let kept: Vec<_> = recorder.points().collect();
    assert!(kept.windows(2).all(|pair| (1.0..1000.0).contains(&(pair[1].0 - pair[0].0))));
    for (i, value) in marks {
        assert!(
            kept.iter().any(|&(x, y)| x == f64::from(i) && y.to_bits() == value.to_bits()),
            "{i}"
        );
    }
}

#[test]
fn the_unit_disc_is_round() {
    let field = Field::sample((-3.0, 3.0), (-1.5, 1.5), [101, 101], f64::hypot);
    let boundary = shapes(&svg(Panel::region("", field))).concat();
    let (width, height) =
        (extent(boundary.iter().map(|p| p.0)), extent(boundary.iter().map(|p| p.1)));
    assert!(width > 100.0 && (width - height).abs() < 1.0, "{width} by {height}");
}

#[test]
fn a_fine_map_is_a_small_svg() {
    let field =
        Field::sample((0.0, 1.0), (0.0, 1.0), [257, 257], |x, y| (7.0 * x).sin() * (5.0 * y).cos());
    let svg = svg(Panel::map("ω", field));
    assert!(texts(&svg).contains(&"ω".to_owned()));
    assert!(svg.len() < 250_000, "{}", svg.len());
}

#[test]
fn a_map_has_its_low_values_where_the_field_does() {
    let field = Field::new((0.0, 1.0), (0.0, 1.0), [2, 2], vec![0.0, 1.0, 1.0, 1.0]);
    let file = Figure::new(Panel::map("", field).levels([])).render(Format::Png).unwrap();
    let mut reader = png::Decoder::new(&file[..]).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size()];
    let frame = reader.next_frame(&mut pixels).unwrap();
    let at = |x: usize, y: usize| &pixels[y * frame.line_size + 3 * x..][..3];
    // Viridis runs from violet to yellow.
    let (bottom_left, top_left) = (at(120, 720), at(120, 60));
    assert!(bottom_left[2] > bottom_left[1] && top_left[1] > 200 && top_left[2] < 80);
}

#[test]
fn fields_may_be_constant_or_not_finite() {
    for value in [0.0, f64::NAN, f64::INFINITY, f64::MAX] {
        let field =
            Field::new((0.0, 1.0), (0.0, 1e-9), [3, 2], vec![value, 0.0, -value, value, 0.0, 0.0]);
        for panel in [Panel::map("", field.clone()), Panel::region("", field)] {
            assert!(svg(panel).contains("<image"));
        }
    }
}

#[test]
fn a_faulty_figure_is_an_error_that_names_the_cause() {
    let unit = (0.0, 1.0);
    let map = |x, nodes, count| Panel::map("", Field::new(x, unit, nodes, vec![0.0; count]));
    let cases = [
        (Figure::grid(2, []), "0 panels"),
        (Figure::grid(0, [Panel::lines([])]), "no columns"),
        (Figure::new(map(unit, [3, 3], 8)), "8 values"),
        (Figure::new(map(unit, [1, 3], 3)), "1x3"),
        (Figure::new(map((1.0, 1.0), [2, 2], 4)), "rising"),
        (Figure::new(map(unit, [2, 2], 4).x(Axis::log(""))), "linear axes"),
    ];
    for (figure, cause) in cases {
        let message = figure.render(Format::Png).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
