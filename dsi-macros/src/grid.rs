//! The methods of a grid model.

use dsi_codegen::model::Variable;
use dsi_codegen::program::Compiled;
use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::{DeriveInput, Error, Ident};

use crate::fields::Inputs;
use crate::methods::{named_variables, shadows};

pub const NO_FEATURE: &str = "a model on a grid needs the feature `grid` of dsi: add \
                          `features = [\"grid\"]` to that dependency in Cargo.toml";

/// The struct's own methods.
pub fn methods(
    input: &DeriveInput,
    compiled: &Compiled,
    inputs: &Inputs,
    variables: &[Variable],
) -> TokenStream {
    let coordinates = Vec::from_iter(compiled.info.grid().coordinates.iter());
    let (d, n, stages) = (coordinates.len(), compiled.info.grid().fields, compiled.info.stages);
    let (real, result) = (quote!(::core::primitive::f64), quote!(::core::result::Result));
    let (state, instance) = (quote!(::dsi::Fields<#d, #n>), inputs.instance(&real));
    let model = quote!(::dsi::__private::grid::GridModel::<_, #d, #n, #stages>(#instance));
    // The iterator has no lifetime to borrow tables for.
    let unborrowed = inputs.has_tables().then(|| quote!(where Self: 'static));
    let fixed = quote!(&self, t: #real, state: #state, h: #real);
    let controlled =
        quote!(&self, span: (#real, #real), state: #state, options: &::dsi::Options<'_>);
    let states = Vec::from_iter(compiled.info.states.iter());
    let mut closure = format!(
        "`values` takes `[{}]` and returns `[{}]`.",
        coordinates.join(", "),
        states[..n].join(", ")
    );
    let (mut takes_lumped, mut lumped) = (quote!(), quote!([]));
    if let count @ 1.. = states.len() - n {
        closure += &format!(" `lumped` is `[{}]`.", states[n..].join(", "));
        (takes_lumped, lumped) = (quote!(lumped: [#real; #count],), quote!(lumped));
    }
    let observers = observers(compiled, &model, &state);
    let sensitivities = sensitivities(compiled, variables, (&model, &state));
    let shadows = shadows(&["nodes", "values", "lumped", "times"]);
    let (name, (generics, arguments, bounds)) = (&input.ident, input.generics.split_for_impl());
    quote! {
        #shadows
        impl #generics #name #arguments #bounds {
            /// The start values on a grid with this many `nodes`, both ends included.
            #[doc = #closure]
            /// Where a condition or an algebraic residual fixes a value, it is only a guess.
            ///
            /// # Errors
            /// If the grid is too small for the stencil or past a limit, or the domain is empty.
            pub fn start(
                &self,
                nodes: [::core::primitive::usize; #d],
                values: impl ::core::ops::FnMut([#real; #d]) -> [#real; #n],
                #takes_lumped
            ) -> #result<#state, ::dsi::GridError> {
                #model.start(nodes, values, &#lumped)
            }

            /// Takes one step of size `h` from the time `t`. For many, [`Self::steps`] is faster.
            ///
            /// # Errors
            /// If the step has no solution that continues from `h` = 0, or an event falls within it.
            pub fn step(#fixed) -> #result<#state, ::dsi::StepError<#state>> {
                #model.step(t, state, h)
            }

            /// Takes steps of size `h` lazily, and yields the time and the fields after each.
            pub fn steps(#fixed) -> ::dsi::GridSteps<#d, #n> #unborrowed {
                #model.steps(t, state, h)
            }

            /// Integrates over `span` under error control, and returns the last time and fields.
            ///
            /// # Errors
            /// If the input is invalid or the solution cannot be continued.
            pub fn advance(#controlled) -> #result<(#real, #state), ::dsi::StepError<#state>> {
                #model.advance(span, state, options)
            }

            /// Like [`Self::advance`], but keeps the fields of every step, dense output and counts.
            ///
            /// # Errors
            /// As for [`Self::advance`], with the path so far.
            pub fn solve(
                #controlled
            ) -> #result<::dsi::Solution<#state>, ::dsi::SolveError<#state>> {
                #model.solve(span, state, options)
            }

            /// The largest ratio of advection to diffusion across one cell. Above 2, central
            /// differences can oscillate. It is infinite where a field is carried along and nothing
            /// diffuses, and leaves out what is upwinded. None if the fields are on a grid of another domain.
            pub fn cell_peclet(&self, t: #real, state: &#state) -> ::core::option::Option<#real> {
                #model.cell_peclet(t, state)
            }

            #observers
            #sensitivities
        }
    }
}

/// The method that the key `sensitivities` asks for.
fn sensitivities(
    compiled: &Compiled,
    variables: &[Variable],
    (model, state): (&TokenStream, &TokenStream),
) -> Option<TokenStream> {
    let (info, real) = (&compiled.info, quote!(::core::primitive::f64));
    let observed =
        Vec::from_iter((0..info.observed.len()).filter(|&k| !info.grid().observed_fields[k]));
    let ((list, variables), values) = (named_variables(compiled, variables), observed.len());
    let count = variables.len();
    (count > 0).then(|| {
        quote! {
            /// Integrates from the time `t`, and returns the state with its derivatives, and those of
            /// the observed values, at each of `times`. A field's start changes alike at all nodes.
            #[doc = #list]
            ///
            /// # Errors
            /// As for [`Self::advance`], or if the derivatives do not exist.
            pub fn sensitivities(
                &self, t: #real, state: #state, times: &[#real], options: &::dsi::Options<'_>,
            ) -> ::dsi::__private::sensitivity::Rows<#state, #count, #values> {
                #model.sensitivities(([#(#variables),*], [#(#observed),*]), (t, state), times, options)
            }
        }
    })
}

/// `observe` and `observe_fields`, each only if it has something to return.
fn observers(compiled: &Compiled, model: &TokenStream, state: &TokenStream) -> TokenStream {
    let (info, real) = (&compiled.info, quote!(::core::primitive::f64));
    let [values, fields] = [false, true].map(|is_field| {
        let all = info.observed.iter().enumerate();
        let (indices, names): (Vec<usize>, Vec<&str>) =
            all.filter(|&(index, _)| info.grid().observed_fields[index] == is_field).unzip();
        let list = format!("They are `[{}]`.", names.join(", "));
        (!names.is_empty()).then_some((names.len(), indices, names, list))
    });
    let values = values.map(|(count, indices, _, list)| {
        quote! {
            /// The observed point values and integrals. One that is undefined is NaN, as all are if
            /// the fields are on a grid of another domain.
            #[doc = #list]
            pub fn observe(&self, t: #real, state: &#state) -> [#real; #count] {
                #model.observe(t, state, [#(#indices),*])
            }
        }
    });
    let d = info.grid().coordinates.len();
    let fields = fields.map(|(count, indices, names, list)| {
        quote! {
            /// The observed quantities that have a value at each node, or NaN where they have none.
            #[doc = #list]
            pub fn observe_fields(&self, t: #real, state: &#state) -> ::dsi::Fields<#d, #count> {
                #model.observe_fields(t, state, [#(#indices),*], &[#(#names),*])
            }
        }
    });
    quote!(#values #fields)
}

/// The error, in the place of every type, so that calls of the methods raise no errors of their own.
pub fn stand_ins(input: &DeriveInput, error: &Error) -> TokenStream {
    let error = error.to_compile_error();
    let (name, (generics, arguments, bounds)) = (&input.ident, input.generics.split_for_impl());
    let methods =
        [("start", 2), ("step", 3), ("steps", 3), ("advance", 3), ("solve", 3), ("cell_peclet", 2)];
    let methods = methods.map(|(method, count)| {
        let (method, each) = (Ident::new(method, Span::call_site()), quote!(_: __Failed));
        let inputs = std::iter::repeat_n(each, count);
        quote!(pub fn #method(&self, #(#inputs),*) -> __Failed { ::core::unreachable!() })
    });
    quote! {
        mod __failed { #error }
        type __Failed = __failed::Type;
        impl #generics #name #arguments #bounds { #(#methods)* }
    }
}
