//! Checks the files of a command before it runs, so that no output replaces an input or another
//! output. It knows them by their flags, which mean the same in every command.

use std::path::{Path, PathBuf};

use clap::{ArgMatches, FromArgMatches};

use crate::failure::Failure;
use crate::flags::{ModelArgs, is_model_file};
use crate::output::{has_extension, outlive_reader};
use crate::vtk;

/// The flags that name a file to read, where `-` is stdin.
const INPUTS: [&str; 3] = ["file", "cases", "data"];
/// Those that name a file to write, where `-` is stdout.
const OUTPUTS: [&str; 3] = ["output", "plot", "header"];

/// A file, and what a message calls it.
type Named = (PathBuf, String);

/// Refuses outputs that clash, or that could not be written after a long run.
pub fn check(flags: &ArgMatches) -> Result<(), Failure> {
    let mut outputs = named(flags, &OUTPUTS, "/dev/stdout");
    given(flags, "plot")
        .iter()
        .try_for_each(|path| dsi_plot::Format::of(path).map(drop))
        .map_err(Failure::input)?;
    outputs.iter().try_for_each(|(path, _)| check_folder(path))?;
    let series = given(flags, "output").into_iter().find(|path| has_extension(path, "vtk"));
    let frames = series.iter().flat_map(|path| vtk::earlier_files(path));
    outputs.extend(frames.map(|path| (path, "the series of --output".to_owned())));
    if series.is_some() || given(flags, "output").is_empty() {
        outputs.insert(0, ("/dev/stdout".into(), "standard output".to_owned()));
    }
    if outputs.len() > 1 {
        outlive_reader();
    }
    let mut taken = inputs(flags);
    for (path, name) in outputs {
        if let Some((_, other)) = taken.iter().find(|(other, _)| is_same(&path, other)) {
            let clash = format!("{name} would overwrite {path:?}, which is also {other}");
            return Err(Failure::input(format_args!("{clash}; choose another name")));
        }
        // Frames differ from each other, and may be thousands.
        if !name.starts_with("the series") {
            taken.push((path, name));
        }
    }
    Ok(())
}

/// The values of a flag, which the command need not have.
fn given(flags: &ArgMatches, flag: &str) -> Vec<PathBuf> {
    flags.try_get_raw(flag).ok().flatten().into_iter().flatten().map(PathBuf::from).collect()
}

fn named(flags: &ArgMatches, names: &[&str], stream: &str) -> Vec<Named> {
    let files = names.iter().flat_map(|flag| {
        let path = |path| if path == Path::new("-") { stream.into() } else { path };
        given(flags, flag).into_iter().map(move |own| (path(own), format!("the file of --{flag}")))
    });
    files.collect()
}

fn inputs(flags: &ArgMatches) -> Vec<Named> {
    let texts = |flag| given(flags, flag).into_iter().map(|own| own.to_string_lossy().into_owned());
    let models = texts("positional").filter(|text| is_model_file(text)).chain(texts("file"));
    let models = Vec::from_iter(models.map(|text| PathBuf::from(text.trim_start())));
    let mut tables = Vec::from_iter(
        texts("table").filter_map(|text| Some(text.split_once('=')?.1.trim().into())),
    );
    // A pipe can be read only once. The command itself reports a mistake in the model.
    if !models.is_empty() && models.iter().all(|path| path.is_file()) {
        let spec = ModelArgs::from_arg_matches(flags).ok().and_then(|model| model.spec().ok());
        tables.extend(spec.into_iter().flat_map(|spec| spec.tables).map(|(_, path)| path));
    }
    let mut all = named(flags, &INPUTS, "/dev/stdin");
    all.extend(models.into_iter().map(|path| (path, "the model file".to_owned())));
    all.extend(tables.into_iter().map(|path| (path, "a table of the model".to_owned())));
    all.into_iter()
        .map(|(path, name)| (dsi_engine::tables::file_and_picks(&path).0.into(), name))
        .collect()
}

/// Whether writing to one would change the other. Devices and pipes keep nothing, so may be shared.
fn is_same(a: &Path, b: &Path) -> bool {
    match (a.exists(), b.exists()) {
        (false, false) => {
            dsi_plot::resolve(a).is_ok_and(|a| dsi_plot::resolve(b).is_ok_and(|b| a == b))
        }
        _ => a.is_file() && b.is_file() && same_file::is_same_file(a, b).unwrap_or(false),
    }
}

fn check_folder(path: &Path) -> Result<(), Failure> {
    let is_missing = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.is_dir();
    match path.parent().filter(is_missing).filter(|_| path != "/dev/stdout") {
        Some(folder) => Err(Failure::input(format!("there is no folder `{}`", folder.display()))),
        None => Ok(()),
    }
}
