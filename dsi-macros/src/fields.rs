//! Matches the parameters of a model with the fields of its struct.

use dsi_codegen::model::{Array, Diagnostic, Model, Place, nearest, normalise_name, select};
use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::{Error, Fields, Ident};

use crate::arguments::Arguments;

/// The fields of a struct that its model reads.
pub struct Inputs {
    /// Each with its place in the field, if that is an array.
    parameters: Vec<(Ident, Vec<usize>)>,
    /// The fields that are arrays, with their shapes.
    arrays: Vec<(Ident, Vec<usize>)>,
    tables: Vec<Ident>,
    /// The lifetime of the first table.
    lifetime: Option<TokenStream>,
}

impl Inputs {
    /// The type of the kernel.
    pub fn kernel(&self) -> TokenStream {
        let lifetime = self.lifetime.iter();
        quote!(__dsi::Kernel #(<#lifetime>)*)
    }

    /// Whether the model borrows tables.
    pub fn has_tables(&self) -> bool {
        !self.tables.is_empty()
    }

    /// The instance of the model, with a type error falling on its field.
    pub fn instance(&self, real: &TokenStream) -> TokenStream {
        let at = |field: &Ident| Span::call_site().located_at(field.span());
        let values = self.parameters.iter().map(
            |(field, offsets)| quote_spanned!(at(field)=> ::core::convert::Into::<#real>::into(self.#field #([#offsets])*)),
        );
        // A field of another length is a type error.
        let shapes = self.arrays.iter().map(|(field, shape)| {
            let array = shape.iter().rfold(quote!(_), |item, length| quote!([#item; #length]));
            quote_spanned!(at(field)=> let _: &#array = &self.#field;)
        });
        let tables = self.tables.iter().map(|field| quote_spanned!(at(field)=> self.#field));
        let tables = self.has_tables().then(|| quote!(([#(#tables),*])));
        let instance =
            quote!(::dsi::__private::model::Instance::new(__dsi::Kernel #tables, [#(#values),*]));
        if self.arrays.is_empty() { instance } else { quote!({ #(#shapes)* #instance }) }
    }
}

/// The first lifetime in a type, or else `'static`.
fn lifetime_in(field: &syn::Type) -> TokenStream {
    let is_tick =
        |token: &TokenTree| matches!(token, TokenTree::Punct(mark) if mark.as_char() == '\'');
    let from_tick = field.to_token_stream().into_iter().skip_while(|token| !is_tick(token));
    Some(from_tick.take(2).collect())
        .filter(|found: &TokenStream| !found.is_empty())
        .unwrap_or(quote!('static))
}

/// The field of each parameter and table. The struct may have others, unless they look like part of the model.
pub fn inputs(model: &Model, fields: &Fields, arguments: &Arguments) -> syn::Result<Inputs> {
    let named: Vec<(String, &Ident)> = (fields.iter().filter_map(|field| field.ident.as_ref()))
        .map(|ident| (normalise_name(&ident.unraw().to_string()), ident))
        .collect();
    for (name, ident) in &named {
        let role = match name.as_str() {
            "t" => "the time",
            "pi" => "the constant π",
            _ if !select(name, model.states.iter().map(|state| &state.name)).is_empty() => {
                "a state"
            }
            _ => continue,
        };
        let message =
            format!("`{name}` is {role} in the model, so this field would have no effect");
        return Err(Error::new(ident.span(), message));
    }
    let is_parameter =
        |name: &String| model.parameters.iter().chain(&model.tables).any(|p| p.name == *name);
    let find = |name: &String, place: &Place, kind: &str| {
        let field = named.iter().find(|(own, _)| own == name);
        field.map(|&(_, ident)| ident.clone()).ok_or_else(|| {
            let spare = named.iter().map(|(own, _)| own).filter(|own| !is_parameter(own));
            let known = spare.chain(model.states.iter().map(|state| &state.name));
            let help = match nearest(name, known) {
                Some(near) => format!("did you mean `{near}`?"),
                None => format!("add the field `{name}: {kind}`"),
            };
            let message = format!("`{name}` is neither a state nor a field of the struct");
            arguments.error(&Diagnostic::at(place, message).help(help))
        })
    };
    let (mut elements, mut arrays) = (vec![None; model.parameters.len()], Vec::new());
    for array in Array::all(model.parameters.iter().map(|parameter| &parameter.name)) {
        let kind = array
            .shape()
            .iter()
            .rfold(model.float.name().to_owned(), |item, length| format!("[{item}; {length}]"));
        let field = find(&array.name, &model.parameters[array.elements[0].0].place, &kind)?;
        for (position, indices) in &array.elements {
            elements[*position] = Some((field.clone(), array.offsets(indices)));
        }
        arrays.push((field, array.shape()));
    }
    let parameters = model.parameters.iter().zip(elements).map(|(own, element)| match element {
        Some(element) => Ok(element),
        None => Ok((find(&own.name, &own.place, model.float.name())?, Vec::new())),
    });
    let parameters = parameters.collect::<syn::Result<_>>()?;
    let tables: Vec<Ident> = model
        .tables
        .iter()
        .map(|table| find(&table.name, &table.place, "dsi::Table<'a>"))
        .collect::<Result<_, _>>()?;
    let first =
        fields.iter().find(|field| !tables.is_empty() && field.ident.as_ref() == tables.first());
    Ok(Inputs { lifetime: first.map(|field| lifetime_in(&field.ty)), parameters, arrays, tables })
}
