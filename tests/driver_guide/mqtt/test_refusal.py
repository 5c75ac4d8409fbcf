"""A broker that refuses a subscription. Mosquitto grants even what its access list forbids, so this one is a mock."""

import contextlib

import pytest

from drive_data import BenchError
from driver_guide.mqtt.connection import Broker, Connection
from hil_sim.adapter.ports import HangUpError, serve_tcp

CONNECT, SUBSCRIBE, PING, PUBLISH = 1, 8, 12, 3


@pytest.fixture
def forbidden():
    return {b"secret"}


@pytest.fixture
def connection(forbidden):
    def broker(packet):
        kind = packet[0] >> 4
        if kind == PUBLISH:
            raise HangUpError
        if kind == SUBSCRIBE:
            return (
                b"\x90\x03" + packet[2:4] + (b"\x80" if any(word in packet for word in forbidden) else b"\0")
            )
        return {CONNECT: b"\x20\x02\0\0", PING: b"\xd0\0"}.get(kind, b"")

    with (
        serve_tcp(broker) as address,
        contextlib.closing(Connection(Broker("127.0.0.1", int(address.rpartition(":")[2])))) as connection,
    ):
        yield connection


def test_a_refused_subscription_is_an_error_that_names_the_topic(connection):
    connection.subscribe("open", print)
    with pytest.raises(BenchError, match=f"refuses the subscription to {connection.topic('secret')}"):
        connection.subscribe("secret", print)
    assert connection.problem is None


def test_a_refusal_after_a_new_connection_is_its_problem(connection, forbidden, wait_for):
    connection.subscribe("open", print)
    forbidden.add(b"open")
    connection.publish("hang-up", {})
    assert wait_for(lambda: connection.topic("open") in (connection.problem or ""))
