//! Model files and their encodings.

use std::path::Path;

use dsi_codegen::model::{Encoding, Method};

use super::*;

const FILE: &str = "# Größe\nResidual = 'vdot + k*v'\nMETHOD = 'Radau5'\n[Params]\nk = 1_000.5e-3\n[init]\nv = '2*pi'\n";

fn load(name: &str, bytes: &[u8], direct: &str) -> Result<Spec, Diagnostic> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(folder.join(name), bytes).unwrap();
    let mut spec = spec(&format!("{direct}file: {name}"));
    assert_eq!(spec.load_file(folder)?, Some(folder.join(name)));
    Ok(spec)
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|c| c as u8).collect()
}

#[test]
fn every_encoding_gives_the_same_model() {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let decode = |bytes: &[u8]| Encoding::of(bytes).unwrap().decode(bytes).unwrap();
    let marked = format!("\u{feff}{}", FILE.replace('\n', "\r\n"));
    for bytes in [
        FILE.replace('\n', "\r").into_bytes(),
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(FILE, u16::to_le_bytes),
        utf16(FILE, u16::to_be_bytes),
        latin1(FILE),
    ] {
        assert_eq!(decode(&bytes).text, FILE);
        let spec = load("encodings.toml", &bytes, "").unwrap();
        assert_eq!((&*spec.params[0].1.text, &*spec.init[0].1.text), ("1000.5e-3", "2*pi"));
        assert_eq!(build(&spec).unwrap().method.unwrap().0, Method::Radau5);
    }
    assert!(decode(&latin1(FILE)).code_page_assumed);
}

#[test]
fn direct_keys_override_the_file() {
    let spec = load("override.toml", FILE.as_bytes(), "wdot + w | constraint: p_n | ").unwrap();
    let model = build(&spec).unwrap();
    assert_eq!(states(&model), ["w"]);
    assert!(model.method.is_none() && model.constraint.is_some());
}

#[test]
fn tables_lie_beside_the_model_file() {
    let spec = load("tables.toml", b"[Tables]\nair = 'data/air.csv'", "").unwrap();
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("data/air.csv");
    assert_eq!(spec.tables, [("air".to_owned(), path)]);
}

#[test]
fn mistakes_name_their_line() {
    for (text, words, line) in [
        ("\nresiduals = 'vdot'", "did you mean `residual`", 2),
        ("novelty = 1\nversion = 2", "version 2", 2),
        ("residual = 'vdot + ã'", "code page", 1),
        ("residual\u{a0}= 'vdot'", "non-breaking", 1),
        ("residual = vdot", "quotes", 1),
        ("residual = [\n'xdot',\n'vdot +',\n]", "formula ends", 3),
        ("method = 'I'\nMethod = 'II'", "twice", 2),
        ("[tables]\nair = [1, 2]", "path", 2),
        ("[params]\nk = nan", "finite", 2),
        ("[params]\nevent = 'x < 0 => stop'", "move the key", 2),
    ] {
        let error = load("mistake.toml", &latin1(text), "").and_then(|spec| build(&spec));
        let shown = error.unwrap_err().to_string();
        assert!(shown.contains(words) && shown.contains(&format!(".toml:{line}\n")), "{shown}");
    }
}
