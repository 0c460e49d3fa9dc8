"""A simulator's side of the protocol in docs/interface.md, in lock-step."""

import os

import msgpack
import zmq

PATIENCE_MS = 300_000  # A flight service's very first start compiles.


class Link:
    def __init__(self, endpoint):
        self._socket = zmq.Context.instance().socket(zmq.DEALER)
        self._socket.linger, self._socket.immediate = 0, 1
        self._socket.routing_id = os.urandom(8).hex().encode()
        self._socket.sndtimeo = self._socket.rcvtimeo = PATIENCE_MS
        self._socket.connect(endpoint)
        self._sequence = 0
        self.welcome = self._ask(type="hello", protocol=1, role="simulator", name="Basilisk")

    def cycle(self, **inputs):
        self._sequence += 1
        return self._ask(type="cycle", sequence=self._sequence, **inputs)

    def _ask(self, **message):
        self._socket.send(msgpack.packb(message))
        answer = msgpack.unpackb(self._socket.recv())
        if answer["type"] == "refusal":
            raise RuntimeError(f"the flight service refused: {answer['reason']}")
        return answer


class Thruster:
    """Keeps one spacecraft's time-tagged orders, and says what became of each."""

    def __init__(self, spacecraft):
        self._spacecraft = spacecraft
        self._orders, self._reports, self._is_closed = {}, [], False

    def obey(self, command, now_ns):
        if command["kind"] == "isolate":
            self._is_closed = command["closed"]
            valve = {"kind": "valve", "closed": self._is_closed, "since_ns": now_ns}
            self._reports.append({"spacecraft": self._spacecraft, **valve})
            for order in self._open_orders() if self._is_closed else ():
                self._end(order, "cancelled", now_ns)
        elif order := self._orders.get(command["id"]):
            if command["kind"] == "cancel" and order["state"] == "accepted":
                self._end(order, "cancelled", now_ns)
            else:
                self._reports.append(dict(order))
        elif command["kind"] == "fire":
            self._take(command, now_ns)

    def reports(self, now_ns):
        """The statuses that are due in this cycle."""
        for order in self._open_orders():
            if order["start_ns"] + order["duration_ns"] <= now_ns:
                self._end(order, "done", now_ns)
        reports, self._reports = self._reports, []
        return reports

    def force_rtn_n(self, from_ns, to_ns):
        """The mean over a step, so that a burn that ends inside it has the right impulse."""
        total = [0.0, 0.0, 0.0]
        for order in self._open_orders():
            end_ns = min(to_ns, order["start_ns"] + order["duration_ns"])
            share = max(end_ns - max(from_ns, order["start_ns"]), 0) / (to_ns - from_ns)
            total = [
                so_far + share * f for so_far, f in zip(total, order["force_rtn_n"], strict=True)
            ]
        return total

    def _take(self, fire, now_ns):
        keys = "spacecraft", "id", "start_ns", "duration_ns", "force_rtn_n"
        order = {"kind": "burn", "state": "accepted", **{key: fire[key] for key in keys}}
        if now_ns > min(fire["start_ns"], fire["expires_ns"]):
            order |= {"state": "expired", "duration_ns": 0}
        elif self._is_closed:
            order |= {"state": "rejected", "duration_ns": 0, "reason": "the valve is closed"}
        self._orders[fire["id"]] = order
        self._reports.append(dict(order))

    def _end(self, order, state, now_ns):
        fired_ns = min(max(now_ns - order["start_ns"], 0), order["duration_ns"])
        order |= {"state": state, "duration_ns": fired_ns}
        self._reports.append(dict(order))

    def _open_orders(self):
        return [order for order in self._orders.values() if order["state"] == "accepted"]


class AttitudeCommands:
    """Keeps one spacecraft's attitude commands, answers each, and says which one rules."""

    def __init__(self, spacecraft):
        self._spacecraft = spacecraft
        self._points, self._states, self._reports = {}, {}, []

    def obey(self, command, now_ns):
        number = command["id"]
        if command["kind"] == "withdraw":
            self._states[number] = "withdrawn"
            self._points.pop(number, None)
        elif number not in self._states:
            self._states[number] = "accepted" if now_ns < command["expires_ns"] else "expired"
            self._points[number] = command
        answer = {"kind": "point", "id": number, "state": self._states[number]}
        self._reports.append({"spacecraft": self._spacecraft, **answer})

    def reports(self):
        reports, self._reports = self._reports, []
        return reports

    def quaternion(self, now_ns):
        """Of the newest command in force. With none, the body is to take its own pointing."""
        self._points = {k: p for k, p in self._points.items() if now_ns < p["expires_ns"]}
        begun = [k for k, point in self._points.items() if point["start_ns"] <= now_ns]
        return self._points[max(begun)]["quaternion"] if begun else None
