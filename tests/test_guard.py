import socket

import pytest

from tests.conftest import is_loopback


@pytest.mark.parametrize("host", ["localhost", "127.0.0.1", "127.8.9.1", "::1", b"localhost"])
def test_loopback_is_allowed(host):
    assert is_loopback(host)


@pytest.mark.parametrize("host", ["example.invalid", "192.0.2.1", "2001:db8::1", "localhost.example.invalid"])
def test_every_other_address_is_not(host):
    assert not is_loopback(host)


def test_the_guard_is_in_place():
    for function in (socket.getaddrinfo, socket.gethostbyname, socket.socket.connect):
        assert function.__qualname__.startswith("only_loopback.")
