import os
import time
from contextlib import ExitStack

import pytest
import zmq

from fsw.service.peers import MAX_OPERATORS, Peers, RefusedError
from fsw.service.port import Address
from fsw.service.security import choose_endpoints
from fsw.service.uplink import Uplink
from groundsim.client import Client
from interfaces.codec import encode
from interfaces.config.service import LinkConfig
from interfaces.files import InputError
from interfaces.link import Connection, LinkTimeout, Refused, Subscription, load_client_keys
from interfaces.link.keys import create_key_file
from interfaces.messages.session import Hello, Inquiry
from interfaces.messages.telecommands import Safe, Telecommand
from tests.support.service import Service, ask, cycle, fsw, goal, raw_client, write_config


# These two only judge text: no socket is made.
@pytest.mark.parametrize("host", ["*", "0.0.0.0", "[::]", "192.0.2.1", "eth0", "127.0.0.1.invalid"])
@pytest.mark.parametrize("key", ["endpoint", "telemetry_endpoint"])
def test_another_address_needs_curve(host, key):
    with pytest.raises(InputError, match="needs CURVE"):
        choose_endpoints(LinkConfig(**{key: f"tcp://{host}:5555"}))


@pytest.mark.parametrize("text", ["ipc:///tmp/fsw", "tcp://127.0.0.1", "tcp://127.0.0.1:70000", ""])
def test_only_a_tcp_host_and_port_is_an_endpoint(text):
    with pytest.raises(InputError, match="not an endpoint"):
        choose_endpoints(LinkConfig(endpoint=text))


def test_curve_without_a_list_of_clients_is_refused():
    with pytest.raises(ValueError, match="no client is allowed"):
        LinkConfig(key_file="service.key")


def test_keygen_makes_a_private_file_and_replaces_none(tmp_path):
    path = tmp_path / "ops.key"
    public_key = fsw("keygen", path).stdout.strip()
    assert os.name != "posix" or path.stat().st_mode & 0o777 == 0o600
    with pytest.raises(InputError, match="exists"):
        create_key_file(path)
    assert load_client_keys(path, public_key).own.public_key == public_key


def test_an_idle_operator_makes_room(monkeypatch):
    peers, inquiry = Peers(), encode(Inquiry())
    senders = [Address(b"%d" % number, "") for number in range(MAX_OPERATORS + 1)]
    for number, sender in enumerate(senders[:-1]):
        peers.admit(sender, Hello(role="operator"), "operator", number)
    monkeypatch.setattr(time, "monotonic", lambda: 1e12)
    peers.read(senders[0], inquiry, 0)
    peers.admit(senders[-1], Hello(role="operator"), "operator", MAX_OPERATORS)
    assert peers.read(senders[0], inquiry, 0) == Inquiry()
    with pytest.raises(RefusedError, match="send a hello"):
        peers.read(senders[1], inquiry, 1)


def test_one_operator_too_many_is_refused_until_another_leaves(tmp_path):
    hello = {"type": "hello", "role": "operator"}
    with Service(write_config(tmp_path)) as service, ExitStack() as sockets:
        clients = [
            sockets.enter_context(raw_client(service.endpoint)) for _ in range(MAX_OPERATORS + 1)
        ]
        *welcomes, refusal = (ask(client, hello) for client in clients)
        assert {answer["type"] for answer in welcomes} == {"welcome"}
        assert (refusal["code"], "256 operators" in refusal["reason"]) == ("too-many", True)
        with Connection(service.endpoint, "simulator") as link:
            assert link.exchange(cycle(0)).time_ns == 0
        clients[7].close()
        answers = (time.sleep(0.05) or ask(clients[-1], hello) for _ in range(200))
        assert any(answer["type"] == "welcome" for answer in answers)
        assert ask(clients[0], {"type": "inquiry"})["type"] == "status"


def test_safe_waits_behind_no_queue_and_overtakes_nothing():
    uplink, sender = Uplink(), Address(b"operator", "")
    sent = [*(goal(f"goal-{n}") for n in range(40)), Telecommand(id="safe", action=Safe()), goal()]
    for telecommand in sent:
        uplink.add(sender, telecommand)
    assert list(uplink.add_to(cycle(0)).telecommands) == sent[:-1]


def test_the_largest_real_telecommand_fits_but_uses_up_the_allowance(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 1e12)
    peers, sender = Peers(), Address(b"operator", "")
    peers.admit(sender, Hello(role="operator"), "operator", 0)
    largest = goal().model_copy(update={"spacecraft": tuple(f"{n:064}" for n in range(256))})
    for _ in range(5):
        assert peers.read(sender, encode(largest), 0) == largest
    with pytest.raises(RefusedError, match="a second"):
        peers.read(sender, encode(largest), 0)


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    names = ("service", "pilot", "guest", "stranger", "console")
    public = {name: create_key_file(folder / f"{name}.key").public_key for name in names}
    link = f"""
        [link]
        key_file = "service.key"
        clients = [
            {{ name = "pilot", public_key = "{public["pilot"]}", role = "simulator" }},
            {{ name = "console", public_key = "{public["console"]}" }},
            {{ name = "guest", public_key = "{public["guest"]}", read_only = true }},
        ]
    """
    with Service(write_config(folder, link)) as service:
        service.folder, service.key = folder, public["service"]
        service.keys = {
            name: load_client_keys(folder / f"{name}.key", service.key) for name in names
        }
        yield service


@pytest.mark.parametrize("name", ["stranger", None])
def test_a_key_that_is_not_listed_gets_nothing(secured, name):
    keys = secured.keys.get(name)
    with (
        Connection(secured.endpoint, "simulator", keys=secured.keys["pilot"]) as simulator,
        Subscription(secured.telemetry_endpoint, keys) as outsider,
        Subscription(secured.telemetry_endpoint, secured.keys["guest"]) as guest,
        Connection(secured.endpoint, "operator", keys=keys) as link,
    ):
        with pytest.raises(LinkTimeout):
            link.handshake(timeout_s=0.4)
        index = (simulator.handshake().time_ns or 0) // 10**10
        deadline_s = time.monotonic() + 20
        while guest.receive(0.01) is None:
            assert time.monotonic() < deadline_s
            simulator.exchange(cycle(index := index + 3))
        assert outsider.receive(0.1) is None


def test_a_read_only_key_watches_and_cannot_act(secured):
    key_file = secured.folder / "guest.key"
    with Client(secured.endpoint, key_file=key_file, service_key=secured.key) as client:
        assert (client.welcome.read_only, client.status().modes) == (True, {"sat": "standby"})
        with pytest.raises(Refused, match="read-only"):
            client.safe("sat")
    with (
        Connection(secured.endpoint, "simulator", keys=secured.keys["guest"]) as link,
        pytest.raises(Refused, match="read-only"),
    ):
        link.handshake()


def test_an_operators_key_commands_but_cannot_take_the_simulators_place(secured):
    with (
        Connection(secured.endpoint, "simulator", keys=secured.keys["pilot"]) as simulator,
        Connection(secured.endpoint, "simulator", keys=secured.keys["console"]) as rival,
        Connection(secured.endpoint, "operator", keys=secured.keys["console"]) as console,
    ):
        index = (simulator.handshake().time_ns or 0) // 10**10
        with pytest.raises(Refused, match="role of operator"):
            rival.handshake()
        console.status()  # Until its keys are accepted, what it sends is dropped.
        assert console.send(goal())
        console.status()
        assert simulator.exchange(cycle(index + 1)).results[0].accepted


def test_keys_without_roles_keep_the_rights_that_they_had():
    clients = [
        {"name": "pilot", "public_key": "a" * 40},
        {"name": "guest", "public_key": "b" * 40, "read_only": True},
    ]
    roles = LinkConfig(key_file="service.key", clients=clients).roles()
    assert list(roles.values()) == ["simulator", "observer"]
    with pytest.raises(ValueError, match="contradicts"):
        LinkConfig(key_file="service.key", clients=[clients[1] | {"role": "operator"}])


def test_rights_follow_the_key_and_not_the_routing_id(secured):
    def client(name):
        own = secured.keys[name].own
        return raw_client(
            secured.endpoint,
            zmq.DEALER,
            routing_id=b"same",
            curve_publickey=own.public_key.encode(),
            curve_secretkey=own.secret_key.encode(),
            curve_serverkey=secured.key.encode(),
        )

    with client("pilot") as pilot:
        assert ask(pilot, {"type": "hello", "role": "simulator"})["type"] == "welcome"
    with client("guest") as guest:
        assert ask(guest, {"type": "cycle", "time_ns": 0})["code"] == "no-hello"
