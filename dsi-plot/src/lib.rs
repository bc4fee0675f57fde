//! SVG and PNG figures for dsi.
