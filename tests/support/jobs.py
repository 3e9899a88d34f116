"""Work that goes wrong in a child process, which must be able to import it."""

import os
import time


def stall():
    yield {"setting": "first"}
    time.sleep(600)


def swell():
    yield {"setting": "first"}
    held = b"x" * 400_000_000
    time.sleep(600)
    yield {"outcome": len(held)}


def fail():
    yield {"setting": "first"}
    raise RuntimeError("no mesh")


def die():
    yield {"setting": "first"}
    os._exit(1)
