"""Bytes in, bytes out: a terminal, a base station, and the packets between them."""

from .base_station import BaseStation
from .code import CODES
from .messages import MAX_MESSAGE_BYTES, Message
from .packet import Packet
from .reports import Report
from .terminal import Terminal

__all__ = ["CODES", "MAX_MESSAGE_BYTES", "BaseStation", "Message", "Packet", "Report", "Terminal"]
