//! Reads `key = "text"` and `key = ["text", ...]`, and remembers where each literal is.

use dsi_codegen::model::{Diagnostic, Key, Origin, Source, Spec};
use proc_macro2::Span;
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Error, Ident, LitStr, Token, bracketed, token};

/// The arguments of the attribute.
pub struct Arguments {
    pub spec: Spec,
    /// Each literal, by the index in its [`Origin`].
    literals: Vec<(Key, Span)>,
}

impl Parse for Arguments {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let mut arguments = Self { spec: Spec::default(), literals: Vec::new() };
        while !input.is_empty() {
            let expected = "expected a key and its text, as in `residual = \"vdot + v\"`";
            let name =
                input.call(Ident::parse_any).map_err(|error| Error::new(error.span(), expected))?;
            let key = Key::parse(&name.to_string()).map_err(|why| Error::new(name.span(), why))?;
            input.parse::<Token![=]>()?;
            let literals = if input.peek(token::Bracket) {
                let list;
                bracketed!(list in input);
                list.parse_terminated(literal, Token![,])?.into_iter().collect()
            } else {
                vec![literal(input)?]
            };
            for literal in literals {
                let origin = Origin::Argument(arguments.literals.len());
                arguments.spec.push(key, Source { text: literal.value(), origin });
                arguments.literals.push((key, literal.span()));
            }
            if !input.is_empty() {
                input.parse::<Token![,]>()?;
            }
        }
        Ok(arguments)
    }
}

fn literal(input: ParseStream<'_>) -> syn::Result<LitStr> {
    input.parse().map_err(|error| Error::new(error.span(), "expected text in double quotes"))
}

impl Arguments {
    /// A compile error on the literal at fault. What is wrong in a model file falls on `file`.
    pub fn error(&self, diagnostic: &Diagnostic) -> Error {
        let span = match diagnostic.source.as_ref().map(|source| &source.origin) {
            Some(&Origin::Argument(index)) => Some(self.literals[index].1),
            Some(Origin::File { .. }) => self.span_of(Key::File),
            None => self.span_of(Key::Residual).or(self.span_of(Key::File)),
        };
        Error::new(span.unwrap_or_else(Span::call_site), diagnostic)
    }

    fn span_of(&self, key: Key) -> Option<Span> {
        self.literals.iter().find(|(own, _)| *own == key).map(|(_, span)| *span)
    }
}
