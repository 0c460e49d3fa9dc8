import pytest

from tests.support.bench import Bench


@pytest.fixture
def bench():
    bench = Bench()
    bench.step()
    bench.step()
    return bench
