"""Voltages at electrodes, from currents between them and from dipoles."""

from woi_gpu.measurements.calls import leadfield, voltages
from woi_gpu.measurements.electrodes import Electrodes

__all__ = ["Electrodes", "leadfield", "voltages"]
