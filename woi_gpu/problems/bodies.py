"""One region for each body of a mesh that has several."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from woi_gpu.problems.region import Region, name_of


def split_bodies(regions: Sequence[Region]) -> tuple[list[Region], dict[int, int]]:
    """The regions with further bodies appended, and for each cavity the body that it hollows."""
    split, cavities = list(regions), {}
    for index, region in enumerate(regions):
        places: list[int] = []
        for k, (body, around) in enumerate(getattr(region.surface, "_bodies", ())):
            part = replace(region, surface=body, name=f"{name_of(region, index)}[{k}]")
            places.append(len(split) if k else index)
            split[places[k] : places[k] + 1] = [part]
            if around >= 0 and places[around] not in cavities:
                cavities[places[k]] = places[around]
    return split, cavities


def fill_cavities(regions: list[Region], cavities: dict[int, int], parents: np.ndarray) -> None:
    """Give each cavity the conductivity that surrounds its body, which is 0 around the boundary.

    The flux there keeps the normal that points out of the solid.
    """
    for cavity in sorted(cavities, key=lambda i: -regions[i].surface._log_volume):
        region, outside = regions[cavity], parents[cavities[cavity]]
        sigma, sign = (regions[outside].sigma, 1.0) if outside >= 0 else (0.0, -1.0)
        flux = region._flux and replace(region._flux, facing=-1.0, sign=sign)
        regions[cavity] = replace(region, sigma=sigma, flux=flux)
