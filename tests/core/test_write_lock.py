import threading
import time

import pytest
from sqlalchemy.exc import OperationalError

from portal.core import write_lock


@pytest.mark.long
def test_others_can_write_during_a_long_run_of_batches(sqlite_utility):
    district = sqlite_utility.start().district
    batches, has_begun, is_over = [], threading.Event(), threading.Event()

    def long_job():
        while not is_over.is_set() and len(batches) < 300:
            with district.write():
                has_begun.set()
                batches.append(time.sleep(0.05))

    job = threading.Thread(target=long_job)
    job.start()
    has_begun.wait()
    for _ in range(5):
        with district.write():
            has_begun.clear()
        has_begun.wait(1)
    is_over.set()
    job.join()
    assert len(batches) < 150


def test_a_writer_gives_up_in_the_end_and_can_try_again(sqlite_utility, monkeypatch):
    district = sqlite_utility.start().district
    monkeypatch.setattr(write_lock, "WAIT_SECONDS", 0)
    with district.write(), pytest.raises(OperationalError, match="locked"), district.write():
        pass
    with district.write() as step:
        assert step.policy.district.name
