"""The textbook model of periodic timetabling on CP-SAT, as a baseline."""

from ortools.sat.python import cp_model

from taktlab.model.network import Network


def weighted_slack(network: Network, seconds: float) -> float | None:
    """Return the best value that one thread finds, or None if it finds no timetable."""
    model, period, costs = cp_model.CpModel(), network.period, []
    times = [model.new_int_var(0, period - 1, "") for _ in range(network.num_events)]
    columns = network.tail, network.head, network.lower, network.upper, network.weight
    for tail, head, lower, upper, weight in zip(*(c.tolist() for c in columns), strict=True):
        slack = model.new_int_var(0, min(upper - lower, period - 1), "")
        turns = model.new_int_var(0, 2, "")
        model.add(times[head] - times[tail] + period * turns == lower % period + slack)
        costs.append(round(weight) * slack)
    model.minimize(sum(costs))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = 1
    solver.parameters.interleave_search = True  # its whole portfolio, on one core
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver.objective_value if found else None
