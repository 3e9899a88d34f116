"""What all the replicas of a run share."""

from copy import copy
from functools import cached_property

from woi_gpu.methods.control import Control
from woi_gpu.methods.job import Job
from woi_gpu.methods.swarm import tuning
from woi_gpu.methods.swarm.cells import Cells
from woi_gpu.methods.swarm.crowding import is_dense_crowd
from woi_gpu.methods.swarm.deflation import Deflation


class Setup:
    """A job less any control variate, its tuning, and all that is known of it without a walk."""

    def __init__(self, job: Job) -> None:
        self.tuning = tuning.TUNING
        self.control: Control | None = None
        self.extrapolated = is_dense_crowd(job.model, self.tuning)
        self.cells = Cells(job, self.tuning, banded=not self.extrapolated)
        self._deflate(copy(job))

    def less(self, control: Control) -> "Setup":
        """The same, with a control variate taken out of the job."""
        setup = copy(self)
        setup.control = control
        setup._deflate(self.job.less(control))
        return setup

    def _deflate(self, job: Job) -> None:
        self.job, self.deflation = job, Deflation.of(job, self.tuning)
        self.closed = self.deflation.closed
        # Charges are float32, so their unit must count what the conductors drive too.
        if len(job.model.conductors.node) and (driving := self.deflation.strength):
            job.strength = driving + (job.strength if len(job.driven) else 0.0)

    @property
    def dimension(self) -> int:
        return self.job.model.scene.dimension

    @property
    def patches(self) -> int:
        return len(self.job.model.alpha)

    @property
    def surfaces(self) -> int:
        return len(self.job.model.scene.kind)

    @property
    def narrow(self) -> bool:
        """Whether blocks are narrow enough for cancelled charges to stand for the deposits."""
        return self.dimension <= self.tuning.narrow_dimensions

    @cached_property
    def porous(self) -> bool:
        """Whether insulators meet other surfaces, and so may cut a piece of the domain off."""
        model = self.job.model
        return bool(((model.sigma == 0) & ~model.scene.plain).any())
