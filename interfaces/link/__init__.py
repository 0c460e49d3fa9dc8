"""The client's end of the link to a flight service."""

from interfaces.link.connection import Connection, LinkError, LinkTimeout, Refused
from interfaces.link.keys import ClientKeys, load_client_keys
from interfaces.link.subscription import Subscription

__all__ = [
    "ClientKeys",
    "Connection",
    "LinkError",
    "LinkTimeout",
    "Refused",
    "Subscription",
    "load_client_keys",
]
