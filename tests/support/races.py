from concurrent.futures import ThreadPoolExecutor
from threading import Barrier


def at_once(*actions):
    """Starts them together, each in a thread and so on a connection of its own."""
    gate = Barrier(len(actions))

    def run(action):
        gate.wait()
        return action()

    with ThreadPoolExecutor(len(actions)) as pool:
        return list(pool.map(run, actions))
