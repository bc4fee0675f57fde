//! The input before it is parsed: each key's values as text.

use std::path::{Path, PathBuf};

use super::{Diagnostic, Key, Place, Source, file};

/// What a front end collects and [`build`](super::build) turns into a model.
#[derive(Clone, Debug, Default)]
pub struct Spec {
    entries: Vec<(Key, Source)>,
    /// The model file's `[params]`: names with numbers or formulas.
    pub params: Vec<(String, Source)>,
    /// The model file's `[init]`: names with numbers or formulas.
    pub init: Vec<(String, Source)>,
    /// The model file's `[tables]`: names with their files, joined to the model file's folder.
    pub tables: Vec<(String, PathBuf)>,
    /// Whether the states that it lists may all be algebraic, as for a steady state.
    pub may_lack_rates: bool,
}

impl Spec {
    /// Adds a value of `key`.
    pub fn push(&mut self, key: Key, source: Source) {
        self.entries.push((key, source));
    }

    /// Makes `source` the only value of `key`.
    pub fn set(&mut self, key: Key, source: Source) {
        self.entries.retain(|(other, _)| *other != key);
        self.push(key, source);
    }

    /// Drops the values that `keep` refuses.
    pub fn retain(&mut self, keep: impl Fn(Key, &Source) -> bool) {
        self.entries.retain(|(key, source)| keep(*key, source));
    }

    /// The values of `key`, in order.
    pub fn get(&self, key: Key) -> impl Iterator<Item = &Source> {
        self.entries.iter().filter(move |(k, _)| *k == key).map(|(_, source)| source)
    }

    /// The value of a key that does not repeat.
    pub(super) fn single(&self, key: Key) -> Result<Option<&Source>, Diagnostic> {
        match self.get(key).nth(1) {
            Some(second) => {
                let message = format!("`{}` is given twice", key.name());
                Err(Diagnostic::at(&Place::whole(second), message))
            }
            None => Ok(self.get(key).next()),
        }
    }

    /// Reads the model file that the key `file` names, relative to `base_dir`, and returns its path.
    ///
    /// The file fills the keys that were not given directly. `method` and `constraint` make the same
    /// choice, so either overrides both.
    pub fn load_file(&mut self, base_dir: &Path) -> Result<Option<PathBuf>, Diagnostic> {
        let Some(source) = self.single(Key::File)? else { return Ok(None) };
        let path = base_dir.join(&source.text);
        let mut read = file::read(&path, &Place::whole(source))?;
        let choice = |key| if key == Key::Constraint { Key::Method } else { key };
        let given: Vec<Key> =
            Key::ALL.into_iter().filter(|&key| self.has(key)).map(choice).collect();
        read.entries.retain(|&(key, _)| !given.contains(&choice(key)));
        self.entries.append(&mut read.entries);
        self.params.append(&mut read.params);
        self.init.append(&mut read.init);
        self.tables.append(&mut read.tables);
        Ok(Some(path))
    }

    pub(super) fn has(&self, key: Key) -> bool {
        self.get(key).next().is_some()
    }
}
