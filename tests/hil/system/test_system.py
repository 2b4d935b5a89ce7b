import os
import signal
from pathlib import Path

import pytest
import serial

from hil.errors import Refused
from hil.system.locks import exclusive_use, is_locked, try_lock
from hil.system.pipes import PipeReader, PipeWriter, wait_for_input
from hil.system.pseudo_terminal import PseudoTerminal, is_pseudo_terminal
from hil.system.serial_ports import PORT_ERRORS
from hil.system.signals import diverting_interruptions
from hil.system.user import private_folder


def test_a_file_has_one_holder_until_it_is_closed():
    path = Path("journal")
    with path.open("wb") as first, path.open("rb") as second:
        assert not is_locked(path)
        assert try_lock(first)
        assert is_locked(path) and not try_lock(second)
    assert not is_locked(path)


def test_a_device_has_one_user_at_a_time(tmp_path):
    device = str(tmp_path / "port")
    with exclusive_use(device, "a"), pytest.raises(Refused, match="b is in use"), exclusive_use(device, "b"):
        pass
    with exclusive_use(device, "b"):
        pass


def test_neither_end_of_a_pipe_waits():
    read_end, write_end = os.pipe()
    reader = PipeReader(read_end)
    writer = PipeWriter(write_end)
    assert reader.read() == b"" and wait_for_input([read_end], 0) == []
    while writer.write(bytes(4096)):
        pass
    assert not writer.wait_for_room(0) and wait_for_input([read_end], 0) == [read_end]
    while reader.read():
        pass
    assert writer.wait_for_room(0)
    os.close(read_end)
    with pytest.raises(BrokenPipeError):
        writer.write(b".")
    os.close(write_end)


def test_a_pseudo_terminal_is_a_serial_port_until_it_is_unplugged():
    terminal = PseudoTerminal()
    assert is_pseudo_terminal(terminal.path) and not is_pseudo_terminal("/dev/ttyACM0")
    with serial.Serial(terminal.path, timeout=10) as port:
        port.write(b"?")
        assert wait_for_input([terminal.descriptor], 10) and terminal.read() == b"?"
        terminal.write(b"\r")
        assert port.read(1) == b"\r"
        terminal.unplug()
        terminal.write(b"lost")
        with pytest.raises(PORT_ERRORS):
            port.write(b"?")


def test_signals_are_diverted_only_within_the_block():
    before = signal.getsignal(signal.SIGUSR1)
    received = []
    with diverting_interruptions(received.append):
        signal.raise_signal(signal.SIGUSR1)
    assert received == [signal.SIGUSR1] and signal.getsignal(signal.SIGUSR1) == before


def test_a_folder_that_others_can_write_to_is_not_private():
    private_folder().chmod(0o707)
    with pytest.raises(Refused, match="others can write there"):
        private_folder()
