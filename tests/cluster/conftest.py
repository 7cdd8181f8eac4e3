import pytest

from tests.support.dask_cluster import DaskCluster


@pytest.fixture
def new_cluster(tmp_path_factory):
    started = []

    def start(*options):
        started.append(DaskCluster(tmp_path_factory.mktemp("cluster"), *options))
        return started[-1]

    yield start
    for cluster in started:
        cluster.close()
