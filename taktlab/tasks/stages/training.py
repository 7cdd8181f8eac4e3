"""Days to learn from. No plan is ever scored on them."""

from taktlab.kernels.buffers.experience import Experience, experience
from taktlab.kernels.robustness.operations import Operations
from taktlab.tasks.stages import simulators
from taktlab.tasks.stages.context import Context

_SEED, _DAYS = -1, 32  # a study's own seed is never negative
_ASSUMED = {
    "robustness.max_wait": 0.0,
    "robustness.wait_rules": "[]",
    "robustness.rt4_scale": 1.0,
}


class Training:
    """A plan's day with the delays that are assumed, on which nothing waits for a feeder."""

    def __init__(self, context: Context) -> None:
        job = context.job._replace(settings=context.settings.updated(_ASSUMED))
        self.context = context = context._replace(job=job)
        self.operations, source = simulators.operations(context), simulators.random_delays(context)
        self._days = [source.draw(_SEED, number) for number in range(_DAYS)]
        self._simulator = simulators.fast_simulator(context)
        self.delay = self.delay_seconds(self.operations)

    def experience(self) -> Experience:
        day, routes = self.context.day(), self.context.routes()
        return experience(day, routes, self.operations, self._days, self.delay * routes.served)

    def delay_seconds(self, operations: Operations) -> float:
        """Return the mean per passenger."""
        outcomes = (self._simulator.outcome(operations.actual_times(day)) for day in self._days)
        served = self.context.routes().served or 1.0
        return sum(outcome.delay_seconds for outcome in outcomes) / _DAYS / served
