import asyncio
import socket
import ssl
import subprocess
from pathlib import Path

import pytest
from tornado.iostream import SSLIOStream, StreamClosedError

from marine_atlas.engine.tls import keep_faults_apart


def test_a_peer_that_vanishes_takes_no_other_connection_with_it(tmp_path):
    subprocess.run([Path(__file__).parents[2] / "infra/make-secrets.sh", tmp_path], check=True)
    server, client = (
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER),
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
    )
    server.load_cert_chain(tmp_path / "secrets/dask.pem", tmp_path / "secrets/dask.key")
    client.check_hostname, client.verify_mode = False, ssl.CERT_NONE

    async def connected():
        """The server's end as Dask holds it, and a plain one for its peer."""
        near, far = socket.socketpair()
        stream = SSLIOStream(server.wrap_socket(near, True, do_handshake_on_connect=False))
        shaken = stream.wait_for_handshake()
        peer = await asyncio.to_thread(client.wrap_socket, far)
        await shaken
        return stream, peer

    async def read_after_a_loss():
        (lost, gone), (kept, there) = await connected(), await connected()
        gone.shutdown(socket.SHUT_RD)
        gone.shutdown(socket.SHUT_WR)
        with pytest.raises(StreamClosedError):
            await lost.read_bytes(1)
        waiting = kept.read_bytes(5)
        there.sendall(b"still")
        found = await waiting
        for end in (gone, there, kept):
            end.close()
        return found

    keep_faults_apart()
    assert asyncio.run(read_after_a_loss()) == b"still"
