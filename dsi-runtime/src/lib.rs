//! The numerics behind the integrators that dsi generates.
