"""The background worker. Each job has a thread, so that a slow provider cannot hold up a deadline."""

import threading
import time
from collections.abc import Callable

from portal.district.instance import District
from portal.worker.jobs import JOBS, Job, run_job


def run_worker(district: District, should_stop: Callable[[], bool]) -> None:
    stopping = threading.Event()

    def repeat(job: Job) -> None:
        while not stopping.is_set():
            may_have_more = run_job(district, job)
            if not may_have_more:
                stopping.wait(job.every_seconds)

    threads = [threading.Thread(target=repeat, args=(job,), name=job.title) for job in JOBS]
    for thread in threads:
        thread.start()
    try:
        while not should_stop():
            time.sleep(0.1)
    finally:
        stopping.set()
        for thread in threads:
            thread.join()
