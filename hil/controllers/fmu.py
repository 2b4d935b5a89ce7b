"""The law `fmu`: an FMI co-simulation unit, in a process of its own."""

import json
import tempfile
from contextlib import ExitStack
from pathlib import Path

from hil.controllers.exchange import Exchange
from hil.controllers.fmu_description import check_fmu
from hil.controllers.fmu_server import COMPLAINTS, FAILED, READY, UNLOADABLE
from hil.controllers.keys import Fmu
from hil.controllers.live import LiveController
from hil.system.guarded import GuardedProcess
from hil.system.processes import module_command, module_environment
from tethercore.laws.base import Command, Seen


class FmuController(LiveController):
    keys: Fmu
    noun = "FMU"
    _seen_s = 0.0
    _complaint: str | None = None

    def named_files(self) -> dict[str, Path]:
        return {self.keys.file: self._path()}

    def check_files(self) -> None:
        super().check_files()
        check_fmu(self._path(), self.keys, self._mission.period_s or 0.0)

    def connect(self, stack: ExitStack, warm_up_s: float) -> Exchange:
        keys = self.keys
        scratch = Path(tempfile.mkdtemp(prefix="tether-hil-fmu-"))
        order = {
            "file": str(self._path()),
            "scratch": str(scratch),
            "period_s": self._mission.period_s,
            "read_first": keys.read_first,
            "inputs": list(keys.inputs.values()),
            "outputs": list(keys.outputs.values()),
            "parameters": keys.parameter_values,
        }
        command = module_command("hil.controllers.fmu_server", json.dumps(order))
        process = GuardedProcess(command, self.harness.folder, module_environment(), scratch)
        faults = {UNLOADABLE: "controller-missing", FAILED: "controller-crash"}
        exchange = Exchange(process, self._note, faults)
        stack.callback(exchange.close)
        if not exchange.wait_for_message(READY, keys.start_timeout_s):
            raise exchange.no_answer("controller-silent", f"its start_timeout_s of {keys.start_timeout_s:g}")
        return exchange

    def update(self, seen: Seen, time_s: float) -> Command | None:
        self._seen_s = seen.time_s
        return super().update(seen, time_s)

    def warnings(self) -> dict[str, str]:
        complaint = {"fmu-warning": f'The FMU logged "{self._complaint}". Any more are in the log.'}
        return super().warnings() | (complaint if self._complaint else {})

    def _note(self, text: str) -> None:
        if not self._complaint and text.startswith(COMPLAINTS):
            self._complaint = text[:200]
        self.harness.note(text, self.phase)

    def _question(self, inputs: list[float]) -> str:
        return super()._question([self._seen_s, *inputs])

    def _path(self) -> Path:
        return self.harness.folder / self.keys.file
