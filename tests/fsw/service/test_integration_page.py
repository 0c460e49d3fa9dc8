"""What docs/integration.md tells an integrator."""

import re

import msgpack
import zmq

from interfaces.link import Connection
from tests.support.service import REAL, ROOT, Service, raw_client, write_config

FREE_PORTS = "--endpoint", "127.0.0.1:*", "--telemetry-endpoint", "127.0.0.1:*"


def test_the_whole_configuration_is_served(tmp_path):
    page = (ROOT / "docs/integration.md").read_text(encoding="utf-8")
    (tmp_path / "flight.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    with (
        Service(tmp_path / "flight.toml", *FREE_PORTS, core=REAL) as service,
        Connection(service.endpoint, "simulator") as link,
    ):
        welcome = link.handshake()
    assert (welcome.spacecraft, welcome.controls) == (("chief", "deputy"), ("deputy",))
    assert {"flight.mcap", "flight.state"} <= {path.name for path in tmp_path.iterdir()}


def test_a_req_socket_hears_nothing_and_the_service_says_why(tmp_path):
    with Service(write_config(tmp_path)) as service, raw_client(service.endpoint, zmq.REQ) as req:
        req.send(msgpack.packb({"type": "hello", "role": "operator"}))
        assert not req.poll(1000)
        with Connection(service.endpoint, "operator") as link:
            assert "use a DEALER socket" in link.status().events[-1].text
