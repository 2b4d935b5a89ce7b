"""Clients that we did not write operate the emulators."""

import asyncio
import math
import struct

import canopen
import moteus
import pytest
from canopen import objectdictionary as od

from firmware_sim.drives.firmware import Settings
from firmware_sim.drives.moteus import Moteus
from firmware_sim.plant.mechanics import Mechanics
from firmware_sim.plant.motor import Motor
from tests.support import served, wait_for


def test_the_moteus_manuals_example_frame():
    firmware = Moteus(Motor(Mechanics(1e-4, start_rev=0.25)), Settings())
    firmware.receive((0x8001, bytes.fromhex("01000a07206000200150ff140400130d")), 0.0)
    ((reply_id, reply),) = firmware.outbox
    assert reply_id & 0xFFFF == 0x100
    assert reply == bytes.fromhex("240400") + struct.pack("<4h", 0, 2500, 0, 0) + bytes.fromhex("230d301e00")
    assert (firmware.armed, firmware.motor.torque_Nm) == (True, pytest.approx(-1.76))


def test_the_vendors_moteus_package_over_a_pty():
    register = moteus.Register

    async def operate(port):
        transport = moteus.Fdcanusb(port)
        controller = moteus.Controller(id=1, transport=transport)
        assert (await controller.set_stop(query=True)).values[register.MODE] == 0
        for _ in range(5000):
            command = controller.set_position(position=math.nan, velocity=2.0, ignore_position_bounds=1, query=True)
            values = (await command).values
            if values[register.POSITION] > 1:
                break
            await asyncio.sleep(0.002)
        assert (values[register.MODE], values[register.VOLTAGE]) == (10, 24)
        assert values[register.VELOCITY] == pytest.approx(2.0, abs=0.1)
        for _ in range(1000):
            if (mode := (await controller.query()).values[register.MODE]) != 10:
                break
            await asyncio.sleep(0.02)
        assert mode == 11  # timed out, since a query is no command
        await controller.set_stop()
        assert (await controller.query()).values[register.MODE] == 0
        transport.close()

    with served("emulated-moteus") as emulator:
        asyncio.run(operate(emulator.port))


def dictionary():
    objects = od.ObjectDictionary()
    types = {0x6040: od.UNSIGNED16, 0x6041: od.UNSIGNED16, 0x6060: od.INTEGER8, 0x6061: od.INTEGER8}
    types |= {0x6502: od.UNSIGNED32, 0x60FF: od.INTEGER32, 0x606C: od.INTEGER32, 0x6071: od.INTEGER16}
    for index, data_type in (types | {0x1017: od.UNSIGNED16, 0x6077: od.INTEGER16}).items():
        variable = od.ODVariable(f"object {index:X}", index)
        variable.data_type = data_type
        objects.add_object(variable)
    return objects


def test_canopens_base_node_402_over_a_pty(monkeypatch):
    for name in ("TIMEOUT_SWITCH_STATE_FINAL", "TIMEOUT_SWITCH_STATE_SINGLE", "TIMEOUT_SWITCH_OP_MODE"):
        monkeypatch.setattr(canopen.BaseNode402, name, 20)
    monkeypatch.setattr(canopen.sdo.SdoClient, "RESPONSE_TIMEOUT", 20)
    with served("emulated-cia402") as emulator, canopen.Network() as network:
        network.NOTIFIER_CYCLE = 0.05
        network.connect(interface="slcan", channel=emulator.port, bitrate=1_000_000, sleep_after_open=0)
        network.add_node(node := canopen.BaseNode402(1, dictionary()))
        node.sdo[0x1017].raw = 20
        node.nmt.state = "OPERATIONAL"
        node.setup_402_state_machine(read_pdos=False)
        assert node.state == "SWITCH ON DISABLED"
        node.op_mode = "CYCLIC SYNCHRONOUS VELOCITY"
        node.state = "OPERATION ENABLED"
        assert (node.state, node.op_mode) == ("OPERATION ENABLED", "CYCLIC SYNCHRONOUS VELOCITY")
        assert node.nmt.wait_for_heartbeat(20) == "OPERATIONAL"
        node.sdo[0x60FF].raw = 3 * 8192
        wait_for(lambda: abs(node.sdo[0x606C].raw - 3 * 8192) < 300)

        node.sdo.download(0x1016, 1, struct.pack("<I", 127 << 16 | 50))
        network.send_message(0x77F, b"\x05")
        wait_for(lambda: node.emcy.active)
        assert (node.emcy.active[0].code, node.state) == (0x8130, "FAULT")
        node.state = "SWITCH ON DISABLED"
        assert node.state == "SWITCH ON DISABLED"
        with pytest.raises(canopen.SdoAbortedError, match="does not exist"):
            node.sdo.upload(0x2000, 0)
