"""A worker process. It reads pickled jobs from its parent, and writes each job's messages back."""

import os
import pickle
import sys
import threading
import traceback
from queue import SimpleQueue
from typing import Any

from ..problems import Problem
from .replies import reply

STARTED, FINISHED = "started", "finished"


def main() -> None:
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a stray print must not corrupt the pipe
    if hasattr(os, "nice"):
        os.nice(10)  # quick requests in the parent go first
    jobs: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(jobs,), daemon=True).start()

    def send(message: object) -> None:
        pipe.write(pickle.dumps(message))
        pipe.flush()

    while True:
        arguments = jobs.get()
        send(STARTED)
        try:
            for chunk in reply(*arguments):
                send(chunk)
        except Problem as problem:
            send(problem)
        except Exception:
            send(RuntimeError(traceback.format_exc()))
        send(FINISHED)


def _listen(jobs: SimpleQueue[Any]) -> None:
    """The end of input means that the parent is gone, so leave even in the middle of a job."""
    try:
        while True:
            jobs.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
