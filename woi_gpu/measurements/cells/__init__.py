"""The integral equation for polynomials on random cells: one factored matrix for all sources."""
