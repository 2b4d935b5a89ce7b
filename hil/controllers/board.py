"""The law `serial`: the flight computer itself, on a serial port."""

import os
from contextlib import ExitStack, suppress
from pathlib import Path
from time import monotonic, sleep

from hil.controllers.exchange import Exchange
from hil.controllers.keys import OutsideLaw, Serial
from hil.controllers.live import Harness, LiveController
from hil.controllers.serial_bridge import PORT_FAILED, READY
from hil.errors import Refused
from hil.system.guarded import GuardedProcess
from hil.system.locks import exclusive_use
from hil.system.processes import module_command, module_environment
from tethercore.laws.base import Command, Seen
from tethercore.laws.failure import ControllerFault

KNOCK_S = 0.5  # between tries of step 0, while a board starts up
QUIET_S = 0.05
TRIAL_STEPS = 4
MAX_REPEATED = 20_000


class BoardController(LiveController):
    """A board is not started anew for each flight, so it must show that step 0 resets it."""

    keys: Serial
    noun = "board"
    silence_hint = " Check the port, the baud rate, and that it runs the right firmware."

    def __init__(self, law: OutsideLaw, phase: int, harness: Harness) -> None:
        super().__init__(law, phase, harness)
        self._flown: list[tuple[str, list[float]]] = []  # the first questions, with their answers
        self._zero_s = 0.0  # the wall's clock at the flight's time zero, by the board's

    @property
    def device(self) -> str:
        port = self.keys.port
        return port if "://" in port else os.path.realpath(self.harness.folder / port)

    def named_files(self) -> dict[str, Path]:
        return {}

    def connect(self, stack: ExitStack, warm_up_s: float) -> Exchange:
        exchange = self.harness.ports.get(self.device) or self._open_port(stack)
        self.harness.ports[self.device] = exchange
        self._wake(exchange)
        if not self.keys.own_clock:
            self._fly_start_twice(exchange)
        return exchange

    def repeat_flight(self) -> str | None:
        """Ask the flight's questions again. Returns how an answer differs, if one does."""
        assert self._exchange
        try:
            return None if self.keys.own_clock else self._difference(self._exchange, self._flown)
        except ControllerFault as error:
            return f"it {error}".removesuffix(".")

    def _open_port(self, stack: ExitStack) -> Exchange:
        try:
            stack.enter_context(exclusive_use(self.device, f"port {self.keys.port}"))
        except Refused as error:
            raise ControllerFault("controller-missing", f"cannot be reached: {error}") from error
        command = module_command("hil.controllers.serial_bridge", self.keys.port, str(self.keys.baud))
        process = GuardedProcess(command, self.harness.folder, module_environment())
        exchange = Exchange(process, self.harness.note, {PORT_FAILED: "controller-missing"})
        stack.callback(exchange.close)
        if not exchange.wait_for_message(READY, self.keys.start_timeout_s):
            raise ControllerFault("controller-missing", f"cannot be reached: {self.keys.port} does not open.")
        return exchange

    def _wake(self, exchange: Exchange) -> None:
        """Try step 0 until it is answered. Many boards restart when their port is opened, and are deaf meanwhile."""
        began_s = monotonic()
        timeout_s = self.keys.start_timeout_s
        exchange.discard(QUIET_S, KNOCK_S)
        knocks = 0
        while True:
            knocks += 1
            exchange.ask(0, self._trial_question(0))
            try:
                if exchange.wait(len(self._outputs), min(KNOCK_S, timeout_s)):
                    break
                fault = exchange.no_answer(
                    "controller-silent", f"its start_timeout_s of {timeout_s:g}", self.silence_hint
                )
            except ControllerFault as error:
                if knocks > 2 or error.fault not in ("controller-step", "controller-nonsense"):
                    raise
                fault = error  # it may have heard half a line, or still owe an answer to its last user
            if monotonic() - began_s >= timeout_s:
                raise fault
            with suppress(ControllerFault):
                exchange.discard(0.0, 0.0)
        if knocks > 1:  # a slow board has yet to answer the others
            exchange.discard(min(monotonic() - began_s, self.keys.timeout_s), timeout_s)

    def _fly_start_twice(self, exchange: Exchange) -> None:
        first = []
        for step in range(TRIAL_STEPS):
            question = self._trial_question(step)
            exchange.ask(step, question)
            first.append((question, self._wait(exchange, step)))
        if all(numbers == [float(word) for word in question.split()] for question, numbers in first):
            raise ControllerFault("controller-nonsense", "only echoes its questions. Turn its echo off.")
        if how := self._difference(exchange, first):
            raise ControllerFault("controller-stale", f"was flown through the same start twice, but {how}.")

    def _difference(self, exchange: Exchange, flown: list[tuple[str, list[float]]]) -> str | None:
        for step, (question, before) in enumerate(flown):
            exchange.ask(step, question)
            if (now := self._wait(exchange, step)) != before:
                return f"answered step {step} with {self._question(before)} and then with {self._question(now)}"
        return None

    def _trial_question(self, step: int) -> str:
        """The line runs on at its first rate."""
        initial = self._mission.initial
        period_s = self._mission.period_s or 0.0
        length_m = max(0.0, initial.length_m + step * period_s * initial.rate_m_s)
        seen = Seen(step * period_s, period_s if step else 0.0, length_m, initial.rate_m_s, 0.0, 0.0, 0.0, 0.0, 0.0)
        return self._question(self._inputs(seen))

    def _ask(self, exchange: Exchange, time_s: float) -> list[float] | None:
        if self.keys.own_clock and not self.harness.real_time:
            self._keep_pace(time_s)
        return super()._ask(exchange, time_s)

    def _answered(self, numbers: list[float]) -> Command:
        if len(self._flown) < MAX_REPEATED:
            self._flown.append((self._question(self._asked), numbers))
        return super()._answered(numbers)

    def _keep_pace(self, time_s: float) -> None:
        """Hold a flight that could go faster to the board's clock."""
        if not self._step:
            self._zero_s = monotonic() - time_s
        early_s = self._zero_s + time_s - monotonic()
        if early_s < -self.deadline_s:
            raise ControllerFault(
                "controller-late", f"has its own clock, and the flight is {-early_s:.3g} s behind it."
            )
        sleep(max(0.0, early_s))
