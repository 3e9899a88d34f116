"""Run an estimator's tasks: on threads or an executor, with progress and checkpoints."""

from woi_gpu.runs.runner import Runner, State
from woi_gpu.runs.stopping import check_stop

__all__ = ["Runner", "State", "check_stop"]
