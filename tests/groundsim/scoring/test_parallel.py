import os
import sys
from functools import partial

import pytest

from groundsim.scoring.parallel import answers_to

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(autouse=True)
def three_cores(monkeypatch):
    monkeypatch.setattr("groundsim.scoring.parallel._usable_cores", lambda: 3)


def test_a_long_list_is_shared_and_comes_back_in_order():
    answers = answers_to([partial(lambda k: (k, os.getpid()), k) for k in range(100)])
    assert [k for k, _ in answers] == list(range(100))
    assert len({process for _, process in answers}) == 3
    assert answers_to([os.getpid] * 5) == [os.getpid()] * 5
    assert answers_to([]) == []


def test_the_share_of_a_process_that_dies_is_done_all_the_same():
    parent = os.getpid()
    assert answers_to([lambda: os.getpid() == parent or os._exit(1)] * 100) == [True] * 100


def test_an_error_in_any_share_is_raised():
    with pytest.raises(ValueError, match="last"):
        answers_to([*[int] * 99, partial(int, "last")])
