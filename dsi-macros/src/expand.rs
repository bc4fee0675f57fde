//! Runs the generator, and puts its output beside the user's struct.

use std::path::PathBuf;

use dsi_codegen::model::{Diagnostic, build};
use dsi_codegen::print::{formulas, rust};
use dsi_codegen::scheme::{Scheme, Step};
use dsi_codegen::{Compilation, Purpose, compile};
use proc_macro2::{Span, TokenStream, TokenTree};
use quote::quote;
use syn::{Data, DeriveInput, Error, Fields};

use crate::arguments::Arguments;
use crate::{fields, grid, methods};

pub fn expand(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let parsed = syn::parse2::<DeriveInput>(item.clone()).ok();
    let generated = match &parsed {
        Some(input @ DeriveInput { data: Data::Struct(data), .. }) => {
            let names_boundary =
                |token| matches!(token, TokenTree::Ident(key) if key == "boundary");
            let on_grid = arguments.clone().into_iter().any(names_boundary);
            let stand_ins = if on_grid { grid::stand_ins } else { methods::stand_ins };
            generate(arguments, input, &data.fields)
                .unwrap_or_else(|error| stand_ins(input, &error))
        }
        _ => {
            let message = "`dissipative_integrator` goes on a struct, whose fields are the \
                           model's parameters";
            let error = Error::new(Span::call_site(), message);
            parsed.map_or(error.to_compile_error(), |input| methods::stand_ins(&input, &error))
        }
    };
    quote! { #item const _: () = { #generated }; }
}

fn generate(
    arguments: TokenStream,
    input: &DeriveInput,
    fields: &Fields,
) -> syn::Result<TokenStream> {
    let mut arguments: Arguments = syn::parse2(arguments)?;
    let directory = absolute(std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default().into());
    let file = arguments.spec.load_file(&directory);
    let report = |diagnostic: Diagnostic| arguments.error(&diagnostic);
    let file = file.map_err(report)?.map(|path| path.to_string_lossy().into_owned()).into_iter();
    let model = build(&arguments.spec).map_err(report)?;
    if model.grid.is_some() && !cfg!(feature = "grid") {
        return Ok(grid::stand_ins(input, &Error::new(Span::call_site(), grid::NO_FEATURE)));
    }
    let inputs = fields::inputs(&model, fields, &arguments)?;
    let variables = model.sensitivities.clone();
    let Compilation { compiled, scheme, step } =
        compile(model, Purpose::Generated).map_err(report)?;
    let methods = match scheme.zip(step) {
        Some((scheme, step)) => {
            methods::of_model(input, &compiled, (&inputs, &variables), &formula(&scheme, &step))
        }
        None => grid::methods(input, &compiled, &inputs, &variables),
    };
    let kernel: TokenStream = rust::kernel(&compiled, "::dsi::__private").parse()?;
    Ok(quote! {
        // Cargo rebuilds a crate when a file that it includes changes.
        #(const _: &[::core::primitive::u8] = ::core::include_bytes!(#file);)*
        // In a module, no name of the user's can collide with a generated one.
        #[allow(clippy::approx_constant)]
        mod __dsi { #kernel }
        #methods
    })
}

/// Bazel names a folder relative to where the compiler runs, but `include_bytes!` would look for it
/// beside the source file.
fn absolute(folder: PathBuf) -> PathBuf {
    std::env::current_dir().unwrap_or_default().join(folder)
}

/// The method and its formula, as Markdown.
fn formula(scheme: &Scheme, step: &Step) -> String {
    let title = formulas::title(scheme);
    match formulas::brief(scheme, step) {
        Some(text) => format!("{title}:\n\n```text\n{text}```"),
        None => {
            format!("{title}. Its formulas are too long to show here; `dsi derive` prints them.")
        }
    }
}
