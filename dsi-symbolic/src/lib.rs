//! Exact algebra for dsi.
