"""Polynomials on cells of surfaces, in 2D and 3D: their points and their potentials."""
