"""The law `program`: a process on pipes."""

import os
import shutil
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from hil.controllers.exchange import Exchange
from hil.controllers.keys import Program
from hil.controllers.live import LiveController
from hil.system.guarded import GuardedProcess, can_run, with_ending
from tethercore.laws.failure import ControllerFault


class ProgramController(LiveController):
    keys: Program
    noun = "program"
    silence_hint = " A program must flush its output after each answer."

    def named_files(self) -> dict[str, Path]:
        """The program, and each argument that is a file, such as a script."""
        first, *others = self.keys.arguments
        folder = self.harness.folder
        names = [name for word in others for name in (word, word.partition("=")[2])]
        return {first: self._executable()} | {name: folder / name for name in names if os.path.isfile(folder / name)}

    def check_files(self) -> None:
        name = self.keys.arguments[0]
        path = self._executable()
        if not os.path.isfile(path):
            where = f"there is no file {path}" + ("" if os.path.dirname(name) else f", and no {name} on the PATH")
            hint = ". Give each word of the command as an item of its list" if " " in name else ". Build it first"
            raise ValueError(f"controller-missing: {where}{hint}")
        if not can_run(path):
            raise ValueError(f"controller-missing: {path} is not executable. Build it, or name its interpreter first")
        super().check_files()

    def connect(self, stack: ExitStack, warm_up_s: float) -> Exchange:
        try:
            process = GuardedProcess([str(self._executable()), *self.keys.arguments[1:]], self.harness.folder)
        except OSError as error:
            raise ControllerFault(
                "controller-missing",
                f"{self._executable()} cannot be started: {error.strerror}. It must be built for this machine, or be "
                "a script whose first line names an interpreter that is here.",
            ) from error
        exchange = Exchange(process, partial(self.harness.note, phase=self.phase), {})
        stack.callback(exchange.close)
        exchange.wait_for_message(None, warm_up_s)
        return exchange

    def _executable(self) -> Path:
        """A file beside the scenario comes before one on the PATH, whose program of that name may be any other."""
        name = self.keys.arguments[0]
        beside = with_ending(Path(os.path.abspath(self.harness.folder / name)))
        if os.path.dirname(name) or os.path.isfile(beside):
            return beside
        return Path(os.path.abspath(shutil.which(name) or beside))
