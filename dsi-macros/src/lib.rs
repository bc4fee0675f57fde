//! The attribute macro of `dsi`: attribute in, tokens out. Use it through that crate.

mod arguments;
mod expand;
mod fields;
mod grid;
mod methods;

use proc_macro::TokenStream;

// The manual of the macro is on its re-export, where its examples can run.
#[expect(missing_docs)]
#[proc_macro_attribute]
pub fn dissipative_integrator(arguments: TokenStream, item: TokenStream) -> TokenStream {
    expand::expand(arguments.into(), item.into()).into()
}
