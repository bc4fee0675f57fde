//! Any text gives a model or a message. The first byte of each line chooses its key.
#![no_main]

use dsi_codegen::model::{Key, Origin, Source, Spec, build};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut spec = Spec::default();
    for line in text.lines() {
        let mut characters = line.chars();
        let key = Key::ALL[characters.next().map_or(0, |c| c as usize) % Key::ALL.len()];
        spec.push(key, Source { text: characters.collect(), origin: Origin::Argument(0) });
    }
    if let Err(diagnostic) = build(&spec) {
        assert!(!diagnostic.to_string().is_empty());
    }
});
