//! The methods that users call.

use dsi_codegen::model::Variable;
use dsi_codegen::program::Compiled;
use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::{DeriveInput, Error, Ident};

use crate::fields::Inputs;

/// `dsi::Integrator` for the struct, and its methods again as the struct's own.
pub fn of_model(
    input: &DeriveInput,
    compiled: &Compiled,
    (inputs, variables): (&Inputs, &[Variable]),
    formula: &str,
) -> TokenStream {
    let float = Ident::new(compiled.float.name(), Span::call_site());
    let real = quote!(::core::primitive::#float);
    let (count, stages) = (compiled.info.states.len(), compiled.info.stages);
    let state = if count == 1 { real.clone() } else { quote!([#real; #count]) };
    let (kernel, instance) = (inputs.kernel(), inputs.instance(&real));
    let method =
        if compiled.info.automatic { quote!(Automatic) } else { quote!(RadauIIA<#stages>) };
    let compared = match compiled.info.compared {
        true => quote!(::core::option::Option<::dsi::__private::method::Stepper<#kernel, #real>>),
        false => quote!(()),
    };
    let observed = Vec::from_iter(compiled.info.observed.iter());
    let observe = (!observed.is_empty()).then(|| {
        let (count, list) = (observed.len(), format!("They are `[{}]`.", observed.join(", ")));
        quote! {
            /// The observed quantities at a time and a state. One that is undefined there is NaN.
            #[doc = #list]
            pub fn observe(&self, t: #real, state: #state) -> [#real; #count] {
                ::dsi::__private::observe(self, t, state)
            }
        }
    });
    let sensitivities = sensitivities(compiled, variables, (&real, &state));
    let Signatures { step, steps, advance, solve } = Signatures::new(&real, &state);
    let states =
        format!("The state is {}.", state_list(&Vec::from_iter(compiled.info.states.iter())));
    let shadows = shadows(if variables.is_empty() { &[] } else { &["times"] });
    let (name, (generics, arguments, bounds)) = (&input.ident, input.generics.split_for_impl());
    quote! {
        #shadows
        #[automatically_derived]
        impl #generics ::dsi::Integrator for #name #arguments #bounds {
            type Real = #real;
            type State = #state;
            type Kernel = #kernel;
            type __Method = ::dsi::__private::method::#method;
            type __Compared = #compared;
            const STATES: &'static [&'static ::core::primitive::str] = __dsi::INFO.states.constants();

            #[inline]
            fn __instance(&self) -> ::dsi::__private::model::Instance<#kernel, #real> { #instance }
        }

        impl #generics #name #arguments #bounds {
            /// Takes one step of size `h` from the time `t`.
            #[doc = #states]
            ///
            #[doc = #formula]
            ///
            /// For a system of equations, give the model `method = "radau5"`. The default, Method I,
            /// can be stable and still far off on one as plain as a DC motor: see
            /// [choosing a method](::dsi::dissipative_integrator#choosing-a-method).
            ///
            /// # Errors
            /// If the step has no solution that continues from `h` = 0, or an event falls within it.
            #[inline]
            pub #step { ::dsi::Integrator::step(self, t, state, h) }

            /// Takes steps of size `h` lazily, and yields the time and the state at the end of each.
            #[doc = #states]
            ///
            #[doc = #formula]
            #[inline]
            pub #steps { ::dsi::Integrator::steps(self, t, state, h) }

            /// Integrates over `span` under error control, and returns the last time and state.
            #[doc = #states]
            ///
            /// # Errors
            /// If the input is invalid or the solution cannot be continued.
            #[inline]
            pub #advance { ::dsi::Integrator::advance(self, span, state, options) }

            #observe

            #sensitivities

            ::dsi::__private::with_std! {
                /// Like [`Self::advance`], but keeps the points, dense output, events and counts.
                ///
                /// # Errors
                /// As for [`Self::advance`], with the path so far.
                #[inline]
                pub #solve { ::dsi::Integrator::solve(self, span, state, options) }
            }
        }
    }
}

/// The method that the key `sensitivities` asks for.
fn sensitivities(
    compiled: &Compiled,
    variables: &[Variable],
    (real, state): (&TokenStream, &TokenStream),
) -> Option<TokenStream> {
    let (info, path) = (&compiled.info, quote!(::dsi::__private::sensitivity));
    let (list, variables) = named_variables(compiled, variables);
    let (count, observed, stages) =
        (variables.len(), info.observed.len(), info.sensitivity_stages());

    (count > 0).then(|| {
        quote! {
            /// Integrates from the time `t`, and returns the state with its derivatives at each of
            /// `times`, which must be in order. An event that stops the run ends the rows.
            #[doc = #list]
            ///
            /// # Errors
            /// As for [`Self::advance`], or if the derivatives do not exist.
            pub fn sensitivities(
                &self, t: #real, state: #state, times: &[#real], options: &::dsi::Options<'_>,
            ) -> #path::Rows<#state, #count, #observed> {
                #path::sensitivities::<_, #stages, _, _>(
                    (self, [#(#variables),*]), (t, state), times, options,
                )
            }
        }
    })
}

/// A sentence that lists the variables of the sensitivities, and each as an expression.
pub fn named_variables(compiled: &Compiled, variables: &[Variable]) -> (String, Vec<TokenStream>) {
    let (info, path) = (&compiled.info, quote!(::dsi::__private::sensitivity));
    let (names, variables): (Vec<_>, Vec<_>) = (variables.iter())
        .map(|variable| match *variable {
            Variable::Parameter(i) => {
                (compiled.parameters[i].clone(), quote!(#path::Variable::Parameter(#i)))
            }
            Variable::Start(i) => {
                (format!("{}(0)", &info.states[i]), quote!(#path::Variable::Start(#i)))
            }
        })
        .unzip();
    (format!("They are taken by `[{}]`.", names.join(", ")), variables)
}

fn state_list(states: &[&str]) -> String {
    if let [only] = states { format!("`{only}`") } else { format!("`[{}]`", states.join(", ")) }
}

/// Functions that hide any constant or unit struct of the user's with the name of an argument,
/// which would otherwise be taken for a pattern.
pub fn shadows(more: &[&str]) -> TokenStream {
    let names = ["t", "h", "state", "span", "options"].iter().chain(more);
    let names: Vec<_> = names.map(|name| Ident::new(name, Span::call_site())).collect();
    quote!(#(fn #names() {})* let _ = (#(#names),*);)
}

/// The error, in the place of a type that it leaves undefined. The compiler reports nothing of that
/// type, so the calls of these methods raise no errors of their own.
pub fn stand_ins(input: &DeriveInput, error: &Error) -> TokenStream {
    let (error, failed) = (error.to_compile_error(), quote!(__Failed));
    let Signatures { step, steps, advance, solve } = Signatures::new(&failed, &failed);
    let (name, (generics, arguments, bounds)) = (&input.ident, input.generics.split_for_impl());
    let body = quote!({ ::core::unreachable!() });
    quote! {
        mod __failed { #error }
        type __Failed = __failed::Type;
        impl #generics ::dsi::Integrator for #name #arguments #bounds {
            type Real = __Failed;
            type State = __Failed;
            type Kernel = __Failed;
            const STATES: &'static [&'static ::core::primitive::str] = &[];
            type __Method = __Failed;
            type __Compared = __Failed;
            fn __instance(&self) -> __Failed #body
            #advance #body
            ::dsi::__private::with_std! { #solve #body }
        }
        impl #generics #name #arguments #bounds {
            pub #step #body
            pub #steps #body
            pub #advance #body
            ::dsi::__private::with_std! { pub #solve #body }
        }
    }
}

struct Signatures {
    step: TokenStream,
    steps: TokenStream,
    advance: TokenStream,
    solve: TokenStream,
}

impl Signatures {
    fn new(real: &TokenStream, state: &TokenStream) -> Self {
        let fixed = quote!(&self, t: #real, state: #state, h: #real);
        let controlled =
            quote!(&self, span: (#real, #real), state: #state, options: &::dsi::Options<'_>);
        let result = quote!(::core::result::Result);
        Self {
            step: quote!(fn step(#fixed) -> #result<#state, ::dsi::StepError<#state>>),
            steps: quote!(fn steps(#fixed) -> ::dsi::Steps<Self>),
            advance: quote! {
                fn advance(#controlled) -> #result<(#real, #state), ::dsi::StepError<#state>>
            },
            solve: quote! {
                fn solve(#controlled) -> #result<::dsi::Solution<#state>, ::dsi::SolveError<#state>>
            },
        }
    }
}
