"""An emulated drive: the wire both ways, the firmware, the motor, and faults on a schedule."""

from typing import Any, Final

from firmware_sim.drives.firmware import Firmware
from firmware_sim.plant.motor import Motor
from firmware_sim.plant.schedule import Fault, Schedule
from firmware_sim.transport.device import Device

SERVICE_S: Final = 0.004
BOOT_S: Final = 0.5


class Emulator(Device):
    def __init__(
        self,
        firmware: Firmware[Any],
        bits_per_s: float,
        latency_s: float,
        faults: list[Fault],
        seed: int,
        lead: Motor | None = None,
    ) -> None:
        """The faults are timed by `lead`, or else by its own motor."""
        adapter = firmware.adapter if firmware.medium == "can" else None
        super().__init__(adapter, bits_per_s, latency_s, Schedule(faults, lead or firmware.motor), seed)
        self.firmware = firmware
        self.motor = firmware.motor
        self._boots_s: float | None = None
        self._inject(0.0)

    def advance(self, now_s: float) -> list[Any]:
        firmware = self.firmware
        inbound = self._to_device.queue
        outbound = self._to_host.queue
        while True:
            if inbound and inbound[0][0] <= self._service_s:
                if (at_s := inbound[0][0]) > now_s:
                    break
                self.motor.advance(at_s)
                packets = inbound.popleft()[1]
                if self._boots_s is None:
                    for packet in packets:
                        firmware.receive(packet, at_s)
                    if at_s < firmware.wake_s < self._service_s:
                        self._service_s = firmware.wake_s
            else:
                if (at_s := self._service_s) > now_s:
                    break
                self._service(at_s)
            if firmware.outbox:
                self._to_host.put(at_s, firmware.outbox)
                firmware.outbox = []
        arrived: list[Any] = []
        while outbound and outbound[0][0] <= now_s:
            arrived += outbound.popleft()[1]
        return arrived

    def _service(self, now_s: float) -> None:
        firmware = self.firmware
        self.motor.advance(now_s)
        if self._schedule.pending:
            self._inject(now_s)
        if firmware.wants_reboot:
            self._reboot(now_s, BOOT_S)
        if self._boots_s is not None and now_s >= self._boots_s:
            self._boots_s = None
            self.motor.restart_encoder()
            firmware.boot(now_s)
        self._service_s = now_s + SERVICE_S
        if self._boots_s is None:
            firmware.service(now_s)
            if now_s < firmware.wake_s < self._service_s:
                self._service_s = firmware.wake_s

    def _reboot(self, now_s: float, takes_s: float) -> None:
        self.firmware.wants_reboot = False
        self.firmware.boot(now_s)
        self.firmware.outbox.clear()
        self._boots_s = now_s + takes_s

    def _inject(self, now_s: float) -> None:
        if (starting := self._schedule.changes(now_s)) is None:
            return
        for fault in starting:
            if fault.kind == "reboot":
                self._reboot(now_s, fault.for_s or BOOT_S)
            elif fault.kind == "encoder-jump":
                self.motor.jump_encoder(fault.amount)
            elif fault.kind == "drive-error":
                self.firmware.trip()
            elif fault.kind == "estop":
                self.firmware.emergency_stop()
        self._afflict_link()
        self._schedule.afflict(self.motor)
