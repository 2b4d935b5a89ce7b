import os
import signal
from contextlib import closing
from pathlib import Path

import pytest
import serial

from hil.errors import Refused
from hil.system import locks, pipes
from hil.system.locks import exclusive_use, is_locked, locking
from hil.system.pipes import pipe_reader, pipe_writer, wait_for_input, wait_to_read
from hil.system.pseudo_terminal import PseudoTerminal, is_pseudo_terminal
from hil.system.serial_ports import PORT_ERRORS
from hil.system.signals import diverting_interruptions
from hil.system.user import private_folder


@pytest.fixture(params=[True, False], ids=["posix", "any system"])
def each_system(request, monkeypatch):
    for module in (locks, pipes):
        monkeypatch.setattr(module, "HAS_POSIX", request.param)


def test_a_file_has_one_holder_at_a_time(each_system):
    path = Path("journal")
    with locking(path) as first, locking(path) as second:
        assert first and not second and is_locked(path)
    assert not is_locked(path) and os.listdir() == ["journal"]


def test_a_device_has_one_user_at_a_time(tmp_path, each_system):
    device = str(tmp_path / "port")
    with exclusive_use(device, "a"), pytest.raises(Refused, match="b is in use"), exclusive_use(device, "b"):
        pass
    with exclusive_use(device, "b"):
        pass


def test_neither_end_of_a_pipe_waits_and_nothing_is_lost(each_system):
    read_end, write_end = os.pipe()
    reader = pipe_reader(read_end)
    writer = pipe_writer(os.fdopen(write_end, "wb"))
    assert reader.read() == b"" and not wait_to_read([reader], 0)
    written = 0
    while writer.wait_for_room(0.05):
        written += writer.write(bytes(1 << 16))
    assert wait_to_read([reader], 10)
    writer.close()
    while not reader.is_closed and wait_to_read([reader], 10):
        written -= len(reader.read())
    assert reader.is_closed and not written
    os.close(read_end)


def test_a_pipe_that_nobody_reads_is_broken(each_system):
    read_end, write_end = os.pipe()
    os.close(read_end)
    with closing(pipe_writer(os.fdopen(write_end, "wb"))) as writer, pytest.raises(BrokenPipeError):
        while writer.wait_for_room(10):
            writer.write(b".")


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
