//! An FMI 2.0 unit for co-simulation: the C, its description, and a binary where one can be built.

use std::collections::HashSet;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{env, fs, io};

use dsi_codegen::model::{Float, Key};

use super::subset::fill;
use super::unit::Unit;
use super::{c, comment, names, zip};
use crate::error::Error;

/// The standard's own headers, with their licence.
const HEADERS: [(&str, &str); 3] = [
    ("fmi2Functions.h", include_str!("../../fmi/fmi2Functions.h")),
    ("fmi2FunctionTypes.h", include_str!("../../fmi/fmi2FunctionTypes.h")),
    ("fmi2TypesPlatform.h", include_str!("../../fmi/fmi2TypesPlatform.h")),
];

/// The archive, and why it has no binary if it has none.
pub(super) fn archive(unit: &Unit) -> Result<(Vec<u8>, Option<String>), Error> {
    let (name, model) = (unit.emit.name.as_str(), c::source(unit));
    let (variables, step) = (variables(unit), format!("{:?}", unit.experiment[2].unwrap_or(1.0)));
    let [first, second] =
        [&model, &format!("{variables}{step}")].map(|it| zip::crc32(it.as_bytes()));
    let guid = format!("{{{first:08x}-0000-8000-8000-0000{second:08x}}}");
    let real = if unit.compiled.float == Float::F32 { "float" } else { "double" };
    let glue = include_str!("glue/fmu.c").replace('$', "@NAME@_");
    let glue = fill(&glue, &[("NAME", name), ("REAL", real), ("STEP", &step), ("GUID", &guid)]);
    let times = ["startTime", "stopTime", "stepSize"].into_iter().zip(unit.experiment);
    let times = times.filter_map(|(key, time)| Some(format!(" {key}=\"{:?}\"", time?)));
    let equations = Vec::from_iter(unit.spec.get(Key::Residual).map(|own| own.text.as_str()));
    let description = fill(
        include_str!("glue/modelDescription.xml"),
        &[
            ("NAME", name),
            ("GUID", &guid),
            ("EQUATIONS", &escaped(&equations.join("; "))),
            ("VERSION", env!("CARGO_PKG_VERSION")),
            ("EXPERIMENT", &String::from_iter(times)),
            ("VARIABLES", &variables),
        ],
    );
    let mut sources = vec![(format!("{name}.c"), model + &glue)];
    sources.extend(HEADERS.map(|(file, text)| (file.to_owned(), text.to_owned())));
    let mut files = vec![("modelDescription.xml".to_owned(), description.into_bytes())];
    let note = match binary(name, &sources) {
        Ok(binary) => {
            files.push(binary);
            None
        }
        Err(error) if error.kind() == io::ErrorKind::NotFound => Some(
            "no C compiler was found, so the FMU has its sources and no binary; name one in CC"
                .into(),
        ),
        Err(error) => return Err(Error::input(format_args!("cannot build the FMU: {error}"))),
    };
    files.extend(sources.into_iter().map(|(file, text)| (format!("sources/{file}"), text.into())));
    Ok((zip::archive(&files), note))
}

/// Text for an attribute.
fn escaped(text: &str) -> String {
    let entity =
        |c: char| if "&<>\"".contains(c) { format!("&#{};", u32::from(c)) } else { c.to_string() };
    comment::inert(text).chars().map(entity).collect()
}

/// The variables and their structure. Value references count the states, the parameters and the
/// observed quantities, in that order.
fn variables(unit: &Unit) -> String {
    let (states, constrained) = (&unit.scheme.model.states, unit.compiled.info.constrained);
    let has_algebraic = states.iter().any(|state| state.algebraic);
    let (mut all, mut outputs, mut unknowns) = (String::new(), String::new(), String::new());
    let mut taken = HashSet::new();
    for (reference, own) in names::indices(unit).iter().flatten().enumerate() {
        let (causality, variability, initial, start) = match (own.array, own.index) {
            ("state", i) if constrained && (states[i].algebraic || !has_algebraic) => {
                ("output", "continuous", "approx", Some(unit.start[i]))
            }
            ("state", i) => ("output", "continuous", "exact", Some(unit.start[i])),
            ("params", i) if unit.inputs[i] => {
                ("input", "continuous", "", Some(unit.parameters[i]))
            }
            ("params", i) => ("parameter", "tunable", "exact", Some(unit.parameters[i])),
            _ => ("output", "continuous", "calculated", None),
        };
        let mut name = escaped(own.name);
        while !taken.insert(name.clone()) {
            name.push('_');
        }
        let listed = format!("      <Unknown index=\"{}\"", reference + 1);
        if causality == "output" {
            // An input reaches such a state only in the course of a step.
            let is_late =
                initial == "exact" && !constrained && unit.compiled.info.events.is_empty();
            outputs += &format!("{listed}{}/>\n", if is_late { " dependencies=\"\"" } else { "" });
            unknowns.extend((initial != "exact").then(|| format!("{listed}/>\n")));
        }
        let initial =
            if initial.is_empty() { String::new() } else { format!(" initial=\"{initial}\"") };
        let start = start.map_or(String::new(), |value| format!(" start=\"{value:?}\""));
        all += &format!(
            "    <ScalarVariable name=\"{name}\" valueReference=\"{reference}\" \
             causality=\"{causality}\" variability=\"{variability}\"{initial}>\n      \
             <Real{start}/>\n    </ScalarVariable>\n"
        );
    }
    if !unknowns.is_empty() {
        unknowns = format!("    <InitialUnknowns>\n{unknowns}    </InitialUnknowns>\n");
    }
    format!(
        "  <ModelVariables>\n{all}  </ModelVariables>\n  <ModelStructure>\n    \
         <Outputs>\n{outputs}    </Outputs>\n{unknowns}  </ModelStructure>"
    )
}

/// The shared library for this platform, with its place in the archive.
fn binary(name: &str, sources: &[(String, String)]) -> io::Result<(String, Vec<u8>)> {
    static BUILDS: AtomicUsize = AtomicUsize::new(0);
    let folder = loop {
        let own =
            format!("dsi-fmu-{}-{}", std::process::id(), BUILDS.fetch_add(1, Ordering::Relaxed));
        let folder = env::temp_dir().join(own);
        match fs::create_dir(&folder) {
            Ok(()) => break folder,
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            Err(error) => return Err(io::Error::other(format!("{}: {error}", folder.display()))),
        }
    };
    let library = format!("{name}{}", env::consts::DLL_SUFFIX);
    let built = build(&folder, sources, &library);
    _ = fs::remove_dir_all(&folder);
    let system = match env::consts::OS {
        "windows" => "win",
        "macos" => "darwin",
        other => other,
    };
    Ok((format!("binaries/{system}{}/{library}", usize::BITS), built?))
}

fn build(folder: &Path, sources: &[(String, String)], library: &str) -> io::Result<Vec<u8>> {
    sources.iter().try_for_each(|(file, text)| fs::write(folder.join(file), text))?;
    let compiler = env::var("CC").unwrap_or_default();
    let mut words = compiler.split_whitespace();
    let output = Command::new(words.next().unwrap_or("cc"))
        .args(words)
        .args(["-std=c99", "-O2", "-ffp-contract=off", "-fPIC", "-fvisibility=hidden", "-shared"])
        .arg(folder.join(&sources[0].0))
        .args(["-lm", "-o"])
        .arg(folder.join(library))
        .stdin(Stdio::null())
        .output()?;
    let said = String::from_utf8_lossy(&output.stderr);
    let failed = || io::Error::other(format!("the C compiler failed ({}) {said}", output.status));
    if output.status.success() {
        fs::read(folder.join(library)).map_err(|_| failed())
    } else {
        Err(failed())
    }
}
