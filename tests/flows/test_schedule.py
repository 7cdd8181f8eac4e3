import os
import signal
import socket
from pathlib import Path

import httpx
import psutil
import pytest

import taktlab
from tests.support import towns
from tests.support.studies import are_gone, start, table, wait_for, write_study


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def test_a_schedule_fires_twice_and_computes_only_what_changed(cluster, tmp_path):
    for name in ("a", "b"):
        towns.write(
            tmp_path / "nets" / name,
            towns.edited(towns.CROSSING, "demand.csv", "40", str(ord(name))),
        )
    towns.write(tmp_path / "nets", {"impossible.txt": towns.IMPOSSIBLE})
    study = write_study(tmp_path, 'instances = ["nets/*"]\ntimetable.effort = 0.02', "nightly.toml")
    store, port = tmp_path / "results", free_port()

    def read(kind):
        password = (Path(os.environ["PREFECT_HOME"]) / "taktlab-password").read_text()
        url = f"http://127.0.0.1:{port}/api/{kind}/filter"
        assert httpx.post(url, trust_env=False, timeout=60).status_code == 401
        return httpx.post(url, auth=tuple(password.split(":")), trust_env=False, timeout=60).json()

    def has_run(state, computed):
        has_runs = (store / "runs" / "000000.parquet").exists()
        return has_runs and table(store, "runs").filter(state=state, computed=computed).height

    every_ten_seconds = "--cron", "* * * * * */10", "--timezone", "Europe/Zurich"
    environment = os.environ | {"PREFECT_RUNNER_POLL_FREQUENCY": "2"}
    with (
        (tmp_path / "serve.log").open("w") as log,
        start(
            "serve",
            study,
            *every_ten_seconds,
            "--cluster",
            cluster,
            "--port",
            port,
            env=environment,
            stderr=log,
        ) as process,
    ):
        try:
            wait_for(lambda: has_run("complete", 11), 240)
            first = table(store, "plans")
            endless = towns.edited(towns.TIMPASSLIB, "Activities.csv", "7; 7", "90007; 90007")
            towns.write(tmp_path / "new", endless).rename(tmp_path / "nets" / "new")
            towns.write(tmp_path / "nets" / "b", towns.CROSSING)
            wait_for(lambda: has_run("failed", 5 + 2), 240)
            wait_for(lambda: "FAILED" in {run["state_type"] for run in read("flow_runs")})
            flow_runs, artifacts, logs = read("flow_runs"), read("artifacts"), read("logs")
            [deployment] = read("deployments")
            wait_for(
                lambda: {"timetable", "scenarios"} <= {run["name"] for run in read("task_runs")}
            )
        finally:
            children = psutil.Process(process.pid).children(recursive=True)
            process.send_signal(signal.SIGTERM)
            process.communicate(timeout=120)
    wait_for(lambda: are_gone(children))
    same = table(store, "plans").join(first, on="plan_id")["instance"]
    assert sorted(same) == ["a", "impossible.txt"]
    assert "COMPLETED" in {run["state_type"] for run in flow_runs if run["deployment_id"]}
    assert {"progress", "table"} <= {artifact["type"] for artifact in artifacts}
    assert any("1 infeasible" in entry["message"] for entry in logs)
    assert deployment["schedules"][0]["schedule"]["timezone"] == "Europe/Zurich"
    assert deployment["global_concurrency_limit"]["limit"] == 1
    password = (Path(os.environ["PREFECT_HOME"]) / "taktlab-password").read_text()
    assert password not in (tmp_path / "serve.log").read_text() + repr(logs)


@pytest.mark.parametrize(
    ("cron", "timezone", "says"),
    [
        ("at night", "UTC", "not a cron expression"),
        ("0 22 * * *", "Europe/Zuerich", "Europe/Zurich"),
    ],
)
def test_a_bad_schedule_is_refused(study, cron, timezone, says):
    with pytest.raises(taktlab.InputError, match=says):
        taktlab.serve(study, cron=cron, timezone=timezone)
