//! The attribute macro of dsi.
