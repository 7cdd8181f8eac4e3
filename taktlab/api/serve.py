"""Running a study on a schedule."""

from taktlab.api.arguments import Overrides, PathLike
from taktlab.api.requests import make_request


def serve(
    study: PathLike,
    *,
    cron: str,
    timezone: str,
    store: PathLike | None = None,
    settings: Overrides | None = None,
    workers: int | None = None,
    cluster: PathLike | None = None,
    tls_ca_file: PathLike | None = None,
    tls_cert: PathLike | None = None,
    tls_key: PathLike | None = None,
    max_hours: float | None = None,
    port: int = 4200,
) -> None:
    """Register the study as a Prefect deployment, and run it on a schedule until interrupted.

    `cron`, such as `"0 22 * * *"`, is read in `timezone`, such as `"Europe/Zurich"`. Each run reads
    the study and its instances afresh, and runs never overlap. Unless `PREFECT_API_URL` names a
    server, one is started on this machine's loopback `port`. The rest is as for `run`.
    """
    from taktlab.flows.schedule import serve_study  # takes seconds

    where = workers, cluster, tls_ca_file, tls_cert, tls_key
    serve_study(make_request(study, store, settings, max_hours, *where), cron, timezone, port)
