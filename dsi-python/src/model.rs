//! A compiled model, and all that can be asked of it.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use dsi_codegen::model::{Diagnostic, Key, Source, Spec, normalise_name};
use dsi_codegen::print::formulas;
use dsi_engine::tables::case_names;
use dsi_engine::{Emit, Error, Language, Run, Sweep, known_names, source};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyTuple};

use crate::arrays::numbers;
use crate::errors::{input, raised, warning_args};
use crate::fit::{fit, fitted};
use crate::request;
use crate::results::{Ends, linearized, solved};
use crate::waiting::{ALL_CORES, in_place, on_pool};

/// Up to this many states, a step takes milliseconds even if its matrix is dense.
const FEW_STATES: usize = 100;
/// The cases of a sweep that are held at a time: enough to keep many cores busy.
const BATCH: usize = 1 << 16;

type Texts = Vec<(String, String)>;

#[pyclass(frozen, module = "dsi._native")]
pub struct Model {
    engine: dsi_engine::Model,
    /// It names no file, so that it means the same on any machine.
    spec: Spec,
    /// The files of the model file's tables, which are left to the caller to read.
    #[pyo3(get)]
    table_files: Vec<(String, PathBuf)>,
    has_short_steps: bool,
}

impl Model {
    fn read(keys: Texts, params: Texts, init: Texts) -> Result<Self, Error> {
        let mut given = Spec::default();
        for (key, text) in keys {
            given.push(Key::parse(&key).map_err(Diagnostic::new)?, source(&text));
        }
        given.load_file(Path::new(""))?;
        let mut spec = Spec::default();
        for key in Key::ALL.into_iter().filter(|&key| key != Key::File) {
            given.get(key).for_each(|source| spec.push(key, source.clone()));
        }
        (spec.params, spec.init) = (overridden(given.params, params), overridden(given.init, init));
        let engine = dsi_engine::Model::checked(spec.clone(), Path::new(""))?;
        let has_short_steps =
            engine.coordinates().is_empty() && engine.states().len() <= FEW_STATES;
        Ok(Self { engine, spec, table_files: given.tables, has_short_steps })
    }
}

fn overridden(mut filed: Vec<(String, Source)>, given: Texts) -> Vec<(String, Source)> {
    let names =
        std::collections::HashSet::<_>::from_iter(given.iter().map(|g| normalise_name(&g.0)));
    filed.retain(|(name, _)| !names.contains(&normalise_name(name)));
    filed.extend(given.into_iter().map(|(name, text)| (name, source(&text))));
    filed
}

fn texts(values: &[(String, Source)]) -> Texts {
    values.iter().map(|(name, source)| (normalise_name(name), source.text.clone())).collect()
}

#[pymethods]
impl Model {
    #[new]
    fn new(py: Python<'_>, keys: Texts, params: Texts, init: Texts) -> PyResult<Self> {
        on_pool(py, 1, |_| Self::read(keys, params, init))?.map_err(raised)
    }

    /// The arguments that make this model again.
    fn contents(&self) -> (Vec<(&str, &str)>, Texts, Texts) {
        let values = |key: Key| self.spec.get(key).map(move |source| (key.name(), &*source.text));
        let keys = Key::ALL.into_iter().flat_map(values).collect();
        (keys, texts(&self.spec.params), texts(&self.spec.init))
    }

    fn __reduce__<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyTuple>> {
        (slf.get_type(), slf.get().contents()).into_pyobject(slf.py())
    }

    fn events(&self) -> &[String] {
        self.engine.events()
    }

    /// The states, the parameters, the observed quantities and the coordinates.
    fn names(&self) -> (Vec<&str>, Vec<&str>, Vec<&str>, Vec<&str>) {
        let model = &self.engine;
        (model.states(), model.parameters(), model.observed(), model.coordinates())
    }

    fn solve<'py>(&self, request: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyDict>> {
        let (py, run) = (request.py(), request::run(request)?);
        // The first run with either compiles the model again, which cannot be interrupted.
        let may_compile = request.contains(intern!(py, "step"))?
            || request.contains(intern!(py, "sensitivities"))?;
        let outcome = if self.has_short_steps && !may_compile {
            in_place(py, run, |run| self.engine.solve(run))?
        } else {
            let model = self.engine.clone();
            on_pool(py, 1, move |flag| model.solve(&run.interrupt(flag)))?
        };
        solved(py, outcome)
    }

    /// The name that each of these titles of cases gives a value to, if any.
    fn case_names(
        &self,
        request: &Bound<'_, PyAny>,
        titles: Vec<String>,
    ) -> PyResult<Vec<Option<String>>> {
        let known = known_names(&self.engine, &request::run(request)?).map_err(raised)?;
        case_names(&known, &Vec::from_iter(titles.iter().map(String::as_str))).map_err(input)
    }

    /// `columns` holds an array for each of `names`, all of one length. With `times`, each case has a
    /// value for each of them.
    fn sweep<'py>(
        &self,
        request: &Bound<'py, PyAny>,
        names: Vec<String>,
        columns: Vec<Bound<'py, PyAny>>,
        times: Option<Vec<f64>>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (py, run, model) = (request.py(), request::run(request)?, self.engine.clone());
        let columns = columns.iter().map(numbers).collect::<PyResult<Vec<_>>>()?;
        let swept = on_pool(py, ALL_CORES, move |flag| {
            sweep(&model, &run.interrupt(flag.clone()), (&names, &columns), times.as_deref(), &flag)
        });
        let (ends, common, idle) = swept?.map_err(raised)?;
        let swept = ends.swept(py)?;
        swept.set_item("common", common)?;
        swept.set_item("idle", idle)?;
        Ok(swept)
    }

    fn fit<'py>(
        &self,
        request: &Bound<'py, PyAny>,
        options: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (run, fit, model) = (request::run(request)?, fit(options)?, self.engine.clone());
        // Starting a thread for each core would take as long as a small fit.
        let threads = if options.get_item("starts")?.eq(1)? { 1 } else { ALL_CORES };
        let best =
            on_pool(request.py(), threads, move |flag| model.fit(&run.interrupt(flag), &fit));
        fitted(request.py(), &best?.map_err(raised)?)
    }

    fn linearize<'py>(
        &self,
        request: &Bound<'py, PyAny>,
        inputs: Vec<String>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (run, model) = (request::run(request)?, self.engine.clone());
        let linear = on_pool(request.py(), 1, move |flag| {
            model
                .linearize(&run.interrupt(flag), &Vec::from_iter(inputs.iter().map(String::as_str)))
        });
        linearized(request.py(), linear?.map_err(raised)?)
    }

    /// The derivation of a fixed step, as text and as LaTeX.
    fn derive(&self, py: Python<'_>) -> PyResult<(String, String)> {
        let spec = self.spec.clone();
        let derived = on_pool(py, 1, move |_| {
            formulas::derive(&spec, |scheme, derivation| {
                Ok((formulas::text(scheme, derivation)?, formulas::latex(scheme, derivation)?))
            })
        });
        derived?.map_err(input)
    }

    /// The file, the header, and why an FMU has no binary.
    fn emit<'py>(
        &self,
        request: &Bound<'py, PyAny>,
        options: &Bound<'py, PyAny>,
    ) -> PyResult<(Bound<'py, PyBytes>, Option<String>, Option<String>)> {
        let language = match &*options.get_item("lang")?.extract::<String>()?.to_lowercase() {
            "c" => Language::C,
            "rust" => Language::Rust,
            "fmu" => Language::Fmu,
            _ => return Err(input("`lang` is \"c\", \"rust\" or \"fmu\"")),
        };
        let emit = Emit {
            language,
            name: options.get_item("name")?.extract()?,
            float: options.get_item("float")?.extract()?,
            header: options.get_item("header")?.is_truthy()?,
            jacobian: options.get_item("jacobian")?.is_truthy()?,
            max_iterations: options.get_item("max_iterations")?.extract()?,
            inputs: options.get_item("inputs")?.extract()?,
        };
        let (py, run, model) = (request.py(), request::run(request)?, self.engine.clone());
        let emitted = on_pool(py, 1, move |_| model.emit(&run, &emit))?.map_err(raised)?;
        Ok((PyBytes::new(py, &emitted.file), emitted.header, emitted.note))
    }
}

/// The ends, the warnings that concern all cases, and the columns that have no effect.
fn sweep(
    model: &dsi_engine::Model,
    run: &Run,
    (names, columns): (&[String], &[Vec<f64>]),
    times: Option<&[f64]>,
    interrupted: &AtomicBool,
) -> Result<(Ends, Texts, Vec<String>), Error> {
    let mut sweep = Sweep::new(model, run, names)?;
    let (mut ends, count) = (
        Ends::new(sweep.layout().names(), times.map_or(1, <[f64]>::len)),
        columns.first().map_or(0, Vec::len),
    );
    for first in (0..count).step_by(BATCH).take_while(|_| !interrupted.load(Ordering::Relaxed)) {
        let cells = |row: usize| Vec::from_iter(columns.iter().map(|column| column[row]));
        let cases = (first..count.min(first + BATCH)).map(|row| sweep.case(&cells(row)));
        let cases = cases.collect::<Result<Vec<_>, _>>()?;
        let batch =
            times.map_or_else(|| sweep.run(&cases, &|| {}), |times| sweep.run_at(&cases, times));
        batch.into_iter().for_each(|end| ends.push(end));
    }
    Ok((
        ends,
        sweep.warnings().map(|warning| warning_args(&warning)).collect(),
        sweep.idle().to_vec(),
    ))
}
