"""A stand-in for a full disk."""

import resource
from contextlib import contextmanager


@contextmanager
def files_limited_to(size):
    """As on a full disk, writing fails part of the way."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
