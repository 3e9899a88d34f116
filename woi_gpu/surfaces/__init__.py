"""Closed surfaces, in the user's own coordinates."""

from woi_gpu.surfaces.box import Box
from woi_gpu.surfaces.ellipsoid import Ellipsoid, Sphere
from woi_gpu.surfaces.mesh import Mesh
from woi_gpu.surfaces.polygon import Polygon
from woi_gpu.surfaces.surface import Surface

__all__ = ["Box", "Ellipsoid", "Mesh", "Polygon", "Sphere", "Surface"]
