"""A run as a Prefect flow.

A Prefect task costs a hundred times as much as a Dask future, so the flow has only the few tasks
that a person wants to see, and those fan out to Dask.
"""

import time
from typing import Any
from uuid import UUID

from prefect import State, flow, get_run_logger, task
from prefect.artifacts import (
    create_progress_artifact,
    create_table_artifact,
    update_progress_artifact,
)
from prefect.cache_policies import NO_CACHE
from prefect.states import Completed, Failed

from taktlab.analysis.fronts import pareto
from taktlab.flows.server import prefect_server
from taktlab.tasks.execute import Execution
from taktlab.tasks.reports import OnProgress, Progress, RunSummary

FLOW_NAME = "taktlab"
_REPORT_SECONDS = 10.0
_MOST_FRONT_ROWS = 200
_FRONT_COLUMNS = ("instance", "variant", "plan_id", "cost", "travel_time", "delay", "delay_se")


def run_as_flow(execution: Execution, on_progress: OnProgress) -> RunSummary:
    summaries: list[RunSummary] = []

    @flow(name=FLOW_NAME, flow_run_name=_literal(execution.study.name), persist_result=False)
    def run_study(study: str, store: str) -> State[Any]:
        summaries.append(run_tasks(execution, on_progress))
        return final_state(summaries[0])

    with prefect_server():
        state = run_study(str(execution.study.file), execution.study.store, return_state=True)
    if not summaries:
        state.result()  # raises what has ended the flow
    return summaries[0]


def run_tasks(execution: Execution, on_progress: OnProgress) -> RunSummary:
    summary: RunSummary = _compute_plans(execution, on_progress)
    if summary.ok and execution.stop.signal is None:
        _publish_front(summary.store)
    return summary


def final_state(summary: RunSummary) -> State[Any]:
    """Only failures fail the flow: an infeasible plan is a result, and a stop was asked for."""
    if summary.state == "failed":
        return Failed(message=summary.message)
    name = "Stopped" if summary.state == "stopped" else "Completed"
    return Completed(name=name, message=summary.message or f"{summary.cases} cases.")


@task(name="compute plans", cache_policy=NO_CACHE, persist_result=False)
def _compute_plans(execution: Execution, on_progress: OnProgress) -> RunSummary:
    logger = get_run_logger()
    artifact = create_progress_artifact(0.0, description="Share of the work that is done")
    assert isinstance(artifact, UUID)
    reported = time.monotonic()

    def report(progress: Progress) -> None:
        nonlocal reported
        on_progress(progress)
        if time.monotonic() - reported > _REPORT_SECONDS:
            reported = time.monotonic()
            update_progress_artifact(artifact, 100 * progress.share)
            logger.info("%s of %s cases; computed %s", *progress[:3])

    summary = execution.run(report)
    ended = summary.ok + summary.infeasible + summary.failed
    update_progress_artifact(artifact, 100 * ended / summary.cases)
    logger.info("Run %s is %s; computed %s", summary.run_id, summary.state, summary.computed)
    return summary


@task(name="publish front", cache_policy=NO_CACHE, persist_result=False)
def _publish_front(store: str) -> None:
    rows = pareto(store).head(_MOST_FRONT_ROWS).select(_FRONT_COLUMNS).to_dicts()
    create_table_artifact(rows, key="front", description="The best trade-offs of each instance")


def _literal(name: str) -> str:
    return name.replace("{", "{{").replace("}", "}}")  # Prefect reads a run's name as a template
