"""Mixed-integer programmes for HiGHS, built from arrays, and what can be said about a solution."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from taktlab.model.arrays import Floats, Ints

_NODES_PER_EFFORT = 1000
_CLOSED = 1e-5  # a relative gap that the solver's tolerances leave
_INFEASIBLE = 2  # SciPy's status


class Limit(NamedTuple):
    """`effort` gives the same result every time. `seconds` replace it, and do not."""

    effort: float = 1.0
    seconds: float | None = None

    def times(self, share: float) -> "Limit":
        return Limit(self.effort * share, self.seconds and self.seconds * share)


class Proof(NamedTuple):
    """`status` is `optimal`, `feasible`, `infeasible` (proved) or `unknown` (nothing found)."""

    status: str
    objective: float | None = None
    bound: float | None = None

    @classmethod
    def of(cls, objective: float | None, bound: float | None) -> "Proof":
        if objective is None:
            return cls("unknown", None, bound)
        if bound is not None and abs(objective - bound) <= _CLOSED * max(abs(objective), 1e-3):
            return cls("optimal", objective, objective)
        return cls("feasible", objective, bound)

    @property
    def gap(self) -> float | None:
        """How far the bound lies from the objective, as a share of the objective."""
        if self.objective is None or self.bound is None:
            return None
        return abs(self.objective - self.bound) / (abs(self.objective) or 1.0)


class Mip:
    """A cost to minimise. Variables and rows are arrays of indices, which broadcast."""

    def __init__(self) -> None:
        self._columns: list[Floats] = []  # cost, lower, upper, is whole
        self._rows: list[Floats] = []  # lower, upper
        self._terms: list[Floats] = []  # row, variable, factor
        self.num_variables = self._num_rows = 0

    def variables(
        self,
        shape: int | tuple[int, ...],
        *,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = math.inf,
        whole: bool = False,
    ) -> Ints:
        new = self.num_variables + np.arange(np.prod(shape)).reshape(shape)
        self._columns.append(_stacked(new, cost, lower, upper, whole)[1:])
        self.num_variables += new.size
        return new

    def rows(
        self,
        shape: int | tuple[int, ...] = 1,
        *,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> Ints:
        new = self._num_rows + np.arange(np.prod(shape)).reshape(shape)
        self._rows.append(_stacked(new, lower, upper)[1:])
        self._num_rows += new.size
        return new

    def add(self, rows: ArrayLike, variables: ArrayLike, factor: ArrayLike = 1.0) -> None:
        """Add `factor` × each variable to its row."""
        self._terms.append(_stacked(rows, variables, factor))

    def solve(self, limit: Limit) -> tuple[Proof, Floats | None]:
        """Return the value of every variable, if a solution was found."""
        cost, lower, upper, whole = np.hstack(self._columns)
        row, variable, factor = np.hstack([np.zeros((3, 0)), *self._terms])
        places = row.astype(np.int32), variable.astype(np.int32)
        matrix = coo_array((factor, places), (self._num_rows, self.num_variables))
        options: dict[str, float] = {"node_limit": math.ceil(limit.effort * _NODES_PER_EFFORT)}
        if limit.seconds is not None:
            options = {"time_limit": limit.seconds}
        found = milp(
            cost,
            integrality=whole,
            bounds=Bounds(lower, upper),
            constraints=LinearConstraint(matrix, *np.hstack([np.zeros((2, 0)), *self._rows])),
            options={**options, "mip_rel_gap": _CLOSED / 100},
        )
        if found.status == _INFEASIBLE:
            return Proof("infeasible"), None
        bound = found.fun if found.success else found.mip_dual_bound
        bound = None if bound is None or not math.isfinite(bound) else float(bound)
        if found.x is None:
            return Proof.of(None, bound), None
        values = np.where(whole > 0, np.round(found.x), found.x)
        return Proof.of(float(cost @ values), bound), values


def _stacked(*columns: ArrayLike) -> Floats:
    return np.array([column.ravel() for column in np.broadcast_arrays(*columns)], dtype=np.float64)
