"""Keeps one lost TLS connection from taking a process's others with it.

From OpenSSL 3.4 on, Python can leave a failed read's error in its thread's queue. Every other
connection on that thread then fails with it, and Dask has all of them on one.
"""

import ssl
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from typing import Any


@cache
def keep_faults_apart() -> None:
    from tornado.iostream import SSLIOStream

    for name in ("read_from_fd", "write_to_fd"):
        setattr(SSLIOStream, name, _clearing(getattr(SSLIOStream, name)))


def _clearing(transfer: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(transfer)
    def cleared(*arguments: Any) -> Any:
        try:
            return transfer(*arguments)
        except OSError:
            # Python has no call that empties the queue, but does so when it refuses a cipher.
            with suppress(ssl.SSLError):
                ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).set_ciphers("none such")
            raise

    return cleared
