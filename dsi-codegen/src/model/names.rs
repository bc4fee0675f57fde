//! Decides what each name of a model is: a state, a definition, a derivative or a parameter.

use std::collections::{HashMap, HashSet};

use super::array;
use super::diagnostic::listed;
use super::limits::{MAX_CALLED_SIZE, MAX_DERIVATIVE_ORDER, MAX_WRITTEN_SIZE};
use super::spelling::{self, Orders, Speller, TIME, UNDIFFERENTIATED};
use super::statements::{Binding, Named, Statements};
use super::tree::{Op, Tree};
use super::{Diagnostic, Place};

/// What a name stands for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    Pi,
    /// Time or a coordinate.
    Axis(usize),
    Unknown(usize, Orders),
    Definition(usize, Orders),
    /// A flux's derivative or a probe, which no name means directly.
    Operator,
    Parameter,
}

pub(super) struct Names<'a> {
    pub statements: &'a Statements,
    pub speller: Speller,
    /// The defines, then the fields of the ansatz.
    pub definitions: Vec<&'a Binding>,
    /// The states or fields, without those that higher derivatives add.
    pub unknowns: Vec<Named>,
    definition_index: HashMap<&'a str, usize>,
    unknown_index: HashMap<String, usize>,
}

impl<'a> Names<'a> {
    pub fn new(statements: &'a Statements) -> Result<Self, Diagnostic> {
        let definitions: Vec<_> = statements.defines.iter().chain(&statements.ansatz).collect();
        let trees = statements.residuals.iter().chain(definitions.iter().map(|d| &d.value));
        let mentioned = trees.flat_map(Tree::names).map(|(name, _)| spelling::plain_stem(name));
        let coordinates = statements.domains.iter().map(|interval| interval.name.clone());
        let speller = Speller {
            axes: std::iter::once("t".to_owned()).chain(coordinates).collect(),
            atoms: definitions.iter().map(|definition| definition.name.clone()).collect(),
            mentioned: mentioned.collect(),
            lumped: super::lumped::names(statements),
        };
        let mut names = Self {
            statements,
            speller,
            definition_index: definitions.iter().enumerate().map(|(i, d)| (&*d.name, i)).collect(),
            definitions,
            unknowns: Vec::new(),
            unknown_index: HashMap::new(),
        };
        names.find_unknowns()?;
        names.check_introductions()?;
        names.check_arguments()?;
        Ok(names)
    }

    pub fn meaning(&self, name: &str, place: &Place) -> Result<Meaning, Diagnostic> {
        if name == "pi" {
            return Ok(Meaning::Pi);
        }
        if let Some(axis) = self.speller.axes.iter().position(|axis| axis == name) {
            return Ok(Meaning::Axis(axis));
        }
        let spelling::Reading { stem, orders } = self.speller.read(name, place)?;
        let stem = &*stem;
        let spatial = orders[TIME + 1..].iter().any(|&order| order > 0);
        if spatial && self.speller.lumped.contains(stem) {
            return Err(super::lumped::varies_in_space(self, stem, place));
        }
        let meaning = match (self.definition_index.get(stem), self.unknown_index.get(stem)) {
            (Some(&index), _) if stem != name && !self.definitions[index].arguments.is_empty() => {
                let message = format!("`{name}` is a derivative of `{stem}`, which has arguments");
                return Err(Diagnostic::at(place, message)
                    .help(format!("define `q = {stem}(...)`, and differentiate `q`")));
            }
            (Some(&index), _) => Meaning::Definition(index, orders),
            (_, Some(&index)) if !spatial || self.statements.on_grid() => {
                Meaning::Unknown(index, orders)
            }
            // A mass flow `mdot` is an ordinary name in a model that has no `m`.
            _ if name.ends_with('\'')
                || array::split(name).0.ends_with("dot")
                    && stem != name
                    && self.speller.mentioned.contains(stem) =>
            {
                let message = format!("`{name}` is a derivative of `{stem}`, which is not a state");
                return Err(Diagnostic::at(place, message)
                    .help(format!("list `{stem}` in `states`, or give a parameter another name")));
            }
            _ => return Ok(Meaning::Parameter),
        };
        check_order(orders, place)?;
        Ok(meaning)
    }

    /// The names in `trees` from left to right, with those of a definition where it is first used.
    /// The fields of an ansatz are not entered.
    pub fn walk<'t>(
        &self,
        trees: impl IntoIterator<Item = &'t Tree>,
    ) -> Result<Vec<(&'t str, Place)>, Diagnostic>
    where
        'a: 't,
    {
        let mut pending: Vec<_> = trees.into_iter().flat_map(Tree::names).collect();
        pending.reverse();
        let (mut entered, mut found) = (HashSet::new(), Vec::new());
        while let Some((name, place)) = pending.pop() {
            let stem = self.speller.read(name, &place)?.stem;
            match self.definition_index.get(&*stem) {
                Some(&index) if index < self.statements.defines.len() && entered.insert(index) => {
                    pending.extend(self.definitions[index].value.names().rev());
                }
                Some(_) => {}
                None => found.push((name, place)),
            }
        }
        Ok(found)
    }

    /// Every formula but the definitions that nothing uses, each of which follows its first use.
    pub fn used_trees(&self) -> Result<Vec<&'a Tree>, Diagnostic> {
        let mut pending = Vec::from_iter(self.statements.root_trees());
        pending.reverse();
        let (mut entered, mut found) = (HashSet::new(), Vec::new());
        while let Some(tree) = pending.pop() {
            found.push(tree);
            for (name, place) in tree.names().rev() {
                let index = self.definition_index.get(&*self.speller.read(name, &place)?.stem);
                let new = index.filter(|&&index| entered.insert(index));
                pending.extend(new.map(|&index| &self.definitions[index].value));
            }
        }
        Ok(found)
    }

    fn find_unknowns(&mut self) -> Result<(), Diagnostic> {
        let statements = self.statements;
        if !statements.states.is_empty() {
            self.speller.atoms.extend(statements.states.iter().map(|(name, _)| name.clone()));
            let listed: HashSet<_> = statements.states.iter().map(|(name, _)| &**name).collect();
            let mut unknowns = Vec::new();
            // In `x, xdot` the second is the state that `x''` adds, and no unknown of its own.
            for (name, place) in &statements.states {
                let stem = self.speller.take_apart(name, place)?.stem;
                if stem == *name || !listed.contains(&*stem) {
                    unknowns.push((name.clone(), place.clone()));
                } else if !self.definition_index.contains_key(&**name) {
                    self.speller.atoms.remove(name);
                }
            }
            self.unknowns = unknowns;
        } else if statements.ansatz.is_empty() {
            self.unknowns = self.differentiated()?;
            array::group(&mut self.unknowns, |(name, _)| name);
        } else {
            let outside =
                self.walk(statements.residuals.iter().chain(statements.domain_trees()))?;
            let mut taken: HashSet<_> = outside.iter().map(|&(name, _)| name).collect();
            taken.extend(self.speller.axes.iter().map(String::as_str).chain(["pi"]));
            let mut inside = self.walk(statements.ansatz.iter().map(|field| &field.value))?;
            inside.retain(|(name, _)| taken.insert(name));
            self.unknowns = inside.into_iter().map(|(name, at)| (name.to_owned(), at)).collect();
        }
        super::lumped::add_and_sort(self)?;
        for (index, (name, _)) in self.unknowns.iter().enumerate() {
            self.unknown_index.insert(name.clone(), index);
            self.speller.atoms.insert(name.clone());
        }
        Ok(())
    }

    /// What the residuals differentiate, in the order of the derivatives' first appearance.
    fn differentiated(&self) -> Result<Vec<Named>, Diagnostic> {
        let positioned = self.statements.boundary_trees().flat_map(|tree| &tree.ops);
        let mut certain = HashSet::new();
        for (op, _) in positioned {
            if let Op::At(name, _) = op {
                certain.insert(self.speller.read(name, &self.statements.residuals[0].place)?.stem);
            }
        }
        let (mut seen, mut found) = (HashSet::new(), Vec::new());
        for (name, place) in self.walk(&self.statements.residuals)? {
            let spelling::Reading { stem, orders } = self.speller.read(name, &place)?;
            let of_axis =
                self.speller.axes.len() > 1 && self.speller.axes.iter().any(|a| *a == stem);
            if orders == UNDIFFERENTIATED || of_axis {
                continue;
            }
            if orders[TIME] > 0 {
                certain.insert(stem.clone());
            }
            if seen.insert(stem.clone()) {
                found.push((stem.into_owned(), place));
            }
        }
        // `D_x` may be a coefficient: a derivative in space alone makes a field only where the
        // count of residuals or a boundary condition says so.
        if found.len() != self.statements.residuals.len() {
            found.retain(|(stem, _)| certain.contains(&**stem));
        }
        Ok(found)
    }

    /// Refuses reserved names, and names that would have two meanings.
    fn check_introductions(&self) -> Result<(), Diagnostic> {
        let statements = self.statements;
        let introduced = (statements.domains.iter().map(|d| (&d.name, &d.place, "a coordinate")))
            .chain(self.unknowns.iter().map(|(name, place)| (name, place, "a state")))
            .chain(statements.ansatz.iter().map(|d| (&d.name, &d.place, "a field of the ansatz")))
            .chain(statements.defines.iter().map(|d| (&d.name, &d.place, "a defined name")));
        let mut seen = HashMap::new();
        for (name, place, kind) in introduced {
            let stem = self.speller.take_apart(name, place)?.stem;
            let message = if name == "t" || name == "pi" {
                format!("`{name}` is reserved and cannot be {kind}")
            } else if let Some(earlier) = seen.insert(name, kind) {
                if earlier == kind {
                    format!("`{name}` is given twice as {kind}")
                } else {
                    format!("`{name}` is both {earlier} and {kind}")
                }
            } else if name.ends_with('\'') || stem != *name && self.is_field(&stem) {
                format!("`{name}` is a derivative of `{stem}` and cannot be {kind}")
            } else {
                continue;
            };
            return Err(Diagnostic::at(place, message));
        }
        for interval in &statements.domains {
            let mut others = self.speller.axes.clone();
            others.retain(|axis| *axis != interval.name);
            if interval.name.contains('_') || spelling::subscript(&interval.name, &others).is_some()
            {
                let message =
                    format!("a derivative such as `u_{}` would be ambiguous", interval.name);
                return Err(Diagnostic::at(&interval.place, message).help("rename the coordinate"));
            }
        }
        Ok(())
    }

    /// In `f(x) = x'`, the derivative would be that of a state `x`, whatever the argument.
    fn check_arguments(&self) -> Result<(), Diagnostic> {
        for definition in self.definitions.iter().filter(|d| !d.arguments.is_empty()) {
            for (name, place) in definition.value.names() {
                let stem = self.speller.read(name, &place)?.stem;
                if definition.arguments.iter().any(|argument| *argument == stem)
                    && (name.ends_with('\'') || self.meaning(name, &place)? != Meaning::Parameter)
                {
                    let message = format!("`{name}` is a derivative of the argument `{stem}`");
                    return Err(Diagnostic::at(&place, message)
                        .help("pass the derivative as an argument of its own"));
                }
            }
        }
        Ok(())
    }

    fn is_field(&self, name: &str) -> bool {
        let defines = self.statements.defines.len();
        self.unknown_index.contains_key(name)
            || self.definition_index.get(name).is_some_and(|&index| index >= defines)
    }

    /// The definitions, each after those that it uses.
    pub fn definition_order(&self) -> Result<Vec<usize>, Diagnostic> {
        let mut sizes: Vec<Option<usize>> = vec![None; self.definitions.len()];
        let mut entered = vec![false; self.definitions.len()];
        let mut order = Vec::new();
        for root in 0..self.definitions.len() {
            let mut path = Vec::new();
            if !std::mem::replace(&mut entered[root], true) {
                path.push((root, self.definitions[root].value.names()));
            }
            while let Some((index, uses)) = path.last_mut() {
                let Some((name, place)) = uses.next() else {
                    sizes[*index] =
                        Some(self.written_size(&self.definitions[*index].value, &sizes)?);
                    order.push(*index);
                    path.pop();
                    continue;
                };
                let Meaning::Definition(used, _) = self.meaning(name, &place)? else { continue };
                if !std::mem::replace(&mut entered[used], true) {
                    path.push((used, self.definitions[used].value.names()));
                } else if sizes[used].is_none() {
                    let cycle = path.iter().map(|step| step.0).skip_while(|&step| step != used);
                    let cycle = listed(cycle.chain([used]).map(|i| &self.definitions[i].name));
                    return Err(Diagnostic::at(&place, format!("circular definition: {cycle}")));
                }
            }
        }
        for residual in &self.statements.residuals {
            self.written_size(residual, &sizes)?;
        }
        self.check_calls(&sizes)?;
        Ok(order)
    }

    /// Each call copies its definition, so their sizes add up.
    fn check_calls(&self, sizes: &[Option<usize>]) -> Result<(), Diagnostic> {
        let mut total = 0;
        for tree in self.statements.trees() {
            for (op, _) in &tree.ops {
                let Op::Apply(name, _) = op else { continue };
                total += self.definition_index.get(&**name).and_then(|&i| sizes[i]).unwrap_or(0);
                if total > MAX_CALLED_SIZE {
                    let message = format!(
                        "written out, the calls of definitions are larger than the limit of \
                         {MAX_CALLED_SIZE} operations"
                    );
                    return Err(Diagnostic::at(&tree.place, message));
                }
            }
        }
        Ok(())
    }

    fn written_size(&self, tree: &Tree, sizes: &[Option<usize>]) -> Result<usize, Diagnostic> {
        let mut size = tree.ops.len();
        for (name, place) in tree.names() {
            if let Meaning::Definition(index, _) = self.meaning(name, &place)? {
                size = size.saturating_add(sizes[index].unwrap_or(0));
            }
        }
        if size > MAX_WRITTEN_SIZE {
            let message = format!(
                "with its definitions written out, this formula is larger than the limit of \
                 {MAX_WRITTEN_SIZE} operations"
            );
            return Err(Diagnostic::at(&tree.place, message));
        }
        Ok(size)
    }
}

pub(super) fn check_order(orders: Orders, place: &Place) -> Result<(), Diagnostic> {
    if orders.iter().any(|&order| order > MAX_DERIVATIVE_ORDER) {
        let message =
            format!("the order of this derivative is past the limit of {MAX_DERIVATIVE_ORDER}");
        return Err(Diagnostic::at(place, message));
    }
    Ok(())
}
