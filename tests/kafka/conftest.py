import pytest

from brokers import Brokers
from cluster import Cluster


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    with Brokers(tmp_path_factory.mktemp("kafka")) as brokers:
        yield brokers


@pytest.fixture
def cluster(kafka, tmp_path):
    with Cluster(kafka, tmp_path) as daemons:
        yield daemons
