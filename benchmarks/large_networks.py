"""Memory of a whole plan in one process, and how a scenario's time grows with the network."""

import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import taktlab
from benchmarks.common import data, report
from benchmarks.single_plan import run_plan


def measured(path: Path) -> dict:
    command = [sys.executable, "-m", "benchmarks.large_networks", path]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def main() -> None:
    rates = []
    with tempfile.TemporaryDirectory() as folder:
        for stops in (140, 1400):
            found = measured(taktlab.generate(Path(folder, str(stops)), stops=stops))
            rates.append(1e6 * found["ms"] / (found["connections"] * stops))
            what = f"{stops} generated stops, {found['connections']:,} connections"
            figures = f"{found['ms']:.1f} ms a scenario, {found['gb']:.2f} GB"
            report(what, figures, "4 GB", found["gb"] < 4)
    growth = f"{rates[0]:.2f} ns, then {rates[1]:.2f} ns"
    report("per connection and destination", growth, "no growth", rates[1] <= rates[0])
    found = measured(data() / "lintim" / "goevb")
    report(
        "goevb", f"{found['ms']:.1f} ms a scenario, {found['gb']:.2f} GB", "1 GB", found["gb"] < 1
    )


if __name__ == "__main__":
    timed = run_plan(Path(sys.argv[1]), {"robustness.scenarios": 150})
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    connections = timed.context.day().num_connections
    print(json.dumps({"ms": timed.ms_per_day, "gb": peak, "connections": connections}))
