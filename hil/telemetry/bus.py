"""The ZeroMQ bus: two frames a message, topic then JSON."""

import time
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import msgspec
import zmq

from hil.errors import Refused, suggestion
from hil.helpers.arguments import as_duration_s, as_names, as_text
from hil.telemetry.schema import DEFAULT_ENDPOINT

MAX_QUEUED_MESSAGES = 20_000  # a slow subscriber that falls further behind than this sees a gap
MAX_MESSAGE_BYTES = 64 << 20  # the `run` message holds the source of a user's law
MAX_WAIT_S = 2e6  # ZeroMQ counts the milliseconds in 32 bits
TOPICS = ("sample", "event", "run")
ALL_TOPICS = (*TOPICS, "controller")


class Publisher:
    """The run's end of the bus, which only ever sends.

    To a subscriber it is a PUB socket. It is really XPUB, which counts subscriptions, so that work can be skipped
    when nobody listens.
    """

    def __init__(self, endpoint: str | None) -> None:
        """With no `endpoint`, it takes the usual one, or a free port if another run has that."""
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.XPUB)
        self._socket.setsockopt(zmq.SNDHWM, MAX_QUEUED_MESSAGES)
        self._socket.setsockopt(zmq.MAXMSGSIZE, 256)  # all that comes in is subscriptions
        self._socket.setsockopt(zmq.XPUB_VERBOSER, 1)
        try:
            self._socket.bind(endpoint or DEFAULT_ENDPOINT)
        except zmq.ZMQError as error:
            if endpoint:
                self.close()
                raise Refused(f"--publish {endpoint}: {error}. Give a free one, like {DEFAULT_ENDPOINT}.") from error
            self._socket.bind("tcp://127.0.0.1:*")
        self.endpoint = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)
        self.subscriptions = 0

    def has_new_subscriber(self) -> bool:
        """Bring `subscriptions` up to date, and return whether anyone has subscribed since the last call."""
        joined = False
        for _ in range(100):
            if not self._socket.poll(0):
                break
            change = {b"\1": 1, b"\0": -1}.get(self._socket.recv()[:1], 0)
            self.subscriptions = max(0, self.subscriptions + change)
            joined |= change > 0
        return joined

    def send(self, topic: bytes, message: bytes) -> None:
        self._socket.send(topic, zmq.SNDMORE)
        self._socket.send(message)

    def close(self) -> None:
        self._context.destroy(linger=500)


class Subscriber:
    """A listener's end of the bus. It may connect before a run starts, and reconnects by itself."""

    def __init__(self, endpoint: str, topics: tuple[str, ...] = TOPICS) -> None:
        endpoint = as_text("endpoint", endpoint)
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.SUB)
        self._socket.setsockopt(zmq.RCVHWM, MAX_QUEUED_MESSAGES)
        self._socket.setsockopt(zmq.MAXMSGSIZE, MAX_MESSAGE_BYTES)
        self._socket.setsockopt(zmq.RECONNECT_IVL, 20)
        self._known = ALL_TOPICS if "controller" in topics else TOPICS
        prefixes = ("",) if topics in (TOPICS, ALL_TOPICS) else topics  # the empty prefix matches every topic
        for prefix in prefixes:
            self._socket.subscribe(prefix)
        try:
            self._socket.connect(endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise Refused(f"{endpoint}: {error}. Give an endpoint like {DEFAULT_ENDPOINT}.") from error

    def receive(self, timeout_s: float) -> tuple[str, dict[str, Any], bytes] | None:
        """Return the next topic, message and its bytes, or None on a timeout. What is no message of ours is skipped."""
        deadline_s = time.monotonic() + min(timeout_s, MAX_WAIT_S)
        while True:
            try:
                topic, data = self._socket.recv_multipart(zmq.NOBLOCK)
                message = msgspec.json.decode(data)
                if topic.decode() in self._known and 0 <= message["timestamp"] < 1e10:
                    return topic.decode(), message, data
            except zmq.Again:
                if not self._socket.poll(max(0, round(1000 * (deadline_s - time.monotonic())))):
                    return None
            except (ValueError, TypeError, KeyError, RecursionError):
                if time.monotonic() > deadline_s:
                    return None

    def close(self) -> None:
        self._context.destroy(linger=0)


def subscribe(
    endpoint: str = DEFAULT_ENDPOINT, topics: tuple[str, ...] = TOPICS, timeout_s: float = 10.0
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Follow a run that another process publishes.

    It connects when the iteration starts, and misses what was published before that.

    Args:
        endpoint: The ZeroMQ endpoint on which the run publishes.
        topics: Any of "sample" (each tick's row), "event" (states, warnings and faults), "run" (the settings, and
            at the end the summary) and "controller" (an outside controller's answers and messages).
        timeout_s: The iteration ends if nothing comes for this long. It also ends with the run.

    Yields:
        The topic, and the message as a dict.

    Raises:
        Refused: `endpoint` is not a valid endpoint, or a topic is unknown.

    Example:
        Nothing publishes here, so the loop ends after the timeout. `tether-hil run energy-deploy --publish
        ipc://bus` in another terminal would feed it.

        >>> import hil
        >>> for topic, event in hil.subscribe("ipc://bus", topics=("event",), timeout_s=0.1):
        ...     print(event["name"])
    """
    topics = tuple(as_names("topics", topics))
    timeout_s = as_duration_s("timeout_s", timeout_s)
    for topic in topics:
        if topic not in ALL_TOPICS:
            raise Refused(f'topics: "{topic}" is not a topic. {suggestion(topic, ALL_TOPICS)}')
    with closing(Subscriber(endpoint, tuple(dict.fromkeys((*topics, "run"))))) as subscriber:
        while received := subscriber.receive(timeout_s):
            topic, message, _ = received
            if topic in topics:
                yield topic, message
            if topic == "run" and "summary" in message:
                return
