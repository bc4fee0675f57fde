//! The values of the keys as statements without arrays, ready to be parsed.

use std::collections::HashMap;

use super::array::{Constants, Expander, Instance};
use super::parser::{Defined, Parser};
use super::statements::head;
use super::{Diagnostic, Key, Spec};

/// The statements of each key, and the functions that they define.
pub(super) struct Keys<'a> {
    spec: &'a Spec,
    statements: HashMap<Key, Vec<Instance>>,
    defined: Defined,
}

impl<'a> Keys<'a> {
    /// A mistake in the head of a definition is left for its turn.
    pub fn new(spec: &'a Spec, constants: &Constants) -> Result<Self, Diagnostic> {
        // With a domain, what a sum means may depend on where it stands.
        let has_domain = spec.has(Key::Domain);
        let mut expander = Expander::new(constants, !has_domain);
        let (mut statements, mut defined) = (HashMap::new(), HashMap::new());
        for key in Key::ALL.into_iter().filter(|key| key.holds_formulas()) {
            let mut all = Vec::new();
            for source in spec.get(key) {
                all.extend(expander.expand(key, source)?);
            }
            for own in all.iter().filter(|_| key == Key::Define || has_domain) {
                let mut parser =
                    Parser::of_tokens(own.place.clone(), own.tokens.clone(), Defined::default());
                for name in parser.possible_fields(key == Key::States) {
                    defined.entry(name.to_owned()).or_insert(0);
                }
                if let (Key::Define, Ok(((name, _), arguments))) = (key, head(&mut parser))
                    && !arguments.is_empty()
                {
                    defined.insert(name, arguments.len());
                }
            }
            statements.insert(key, all);
        }
        statements.entry(Key::Define).or_default().extend(expander.shared);
        Ok(Self { spec, statements, defined: Defined::new(defined) })
    }

    /// Parses the statements of a key, of which `example` is one.
    pub fn each<T>(
        &mut self,
        key: Key,
        example: &str,
        grammar: impl Fn(&mut Parser) -> Result<T, Diagnostic>,
    ) -> Result<Vec<T>, Diagnostic> {
        let statements = self.statements.remove(&key).unwrap_or_default();
        let [domain, ansatz] = [Key::Domain, Key::Ansatz].map(|key| self.spec.has(key));
        let parse = |Instance { place, tokens }| {
            let mut parser = Parser::of_tokens(place, tokens, self.defined.clone());
            (parser.subscripts, parser.positions) = (domain, domain && !ansatz);
            parser.delays = !domain;
            parser.finish(&grammar)
        };
        statements.into_iter().map(parse).collect::<Result<_, _>>().map_err(|error| {
            match error.help {
                None if key != Key::Residual && error.message.starts_with("expected") => {
                    error.help(format!("`{}` looks like `{example}`", key.name()))
                }
                _ => error,
            }
        })
    }
}
