"""An emulated drive: the wire both ways, the firmware, the motor, and faults on a schedule."""

from typing import Any, Final

from firmware_sim.drives.firmware import Firmware
from firmware_sim.plant.motor import Motor
from firmware_sim.plant.schedule import Fault, Schedule
from firmware_sim.transport.device import Device

SERVICE_S: Final = 0.004  # the longest time between calls of the firmware's `service`
BOOT_S: Final = 0.5


class Emulator(Device):
    """Calls a firmware with each packet and at each of its deadlines, in the order of their times."""

    def __init__(
        self,
        firmware: Firmware[Any],
        bits_per_s: float,
        latency_s: float,
        faults: list[Fault],
        seed: int,
        timing_motor: Motor | None = None,
    ) -> None:
        """The faults are timed by `timing_motor`, or else by its own motor."""
        adapter = firmware.adapter if firmware.medium == "can" else None
        super().__init__(adapter, bits_per_s, latency_s, Schedule(faults, timing_motor or firmware.motor), seed)
        self.firmware = firmware
        self.motor = firmware.motor
        self._reboot_ends_s: float | None = None
        """When the reboot that is under way will end."""
        self._inject_faults(0.0)

    def advance(self, now_s: float) -> list[Any]:
        firmware = self.firmware
        inbound = self._to_device.queue
        while True:
            if inbound and inbound[0][0] <= self._service_s:
                if (at_s := inbound[0][0]) > now_s:
                    break
                self._advance_motors(at_s)
                packets = inbound.popleft()[1]
                if self._reboot_ends_s is None:
                    for packet in packets:
                        firmware.receive(packet, at_s)
                    if at_s < firmware.wake_s < self._service_s:
                        self._service_s = firmware.wake_s
            else:
                if (at_s := self._service_s) > now_s:
                    break
                self._service(at_s)
            if firmware.outbox:
                self._to_host.put(at_s, firmware.hand_outbox_to_emulator())
        return self._to_host.pop_arrived(now_s)

    def _advance_motors(self, now_s: float) -> None:
        self.motor.advance(now_s)

    def _restart_encoders(self) -> None:
        self.motor.restart_encoder()

    def _service(self, now_s: float) -> None:
        firmware = self.firmware
        self._advance_motors(now_s)
        if self._schedule.pending:
            self._inject_faults(now_s)
        if firmware.wants_reboot:
            self._reboot(now_s, BOOT_S)
        if self._reboot_ends_s is not None and now_s >= self._reboot_ends_s:
            self._reboot_ends_s = None
            self._restart_encoders()
            firmware.boot(now_s)
        self._service_s = now_s + SERVICE_S
        if self._reboot_ends_s is None:
            firmware.service(now_s)
            if now_s < firmware.wake_s < self._service_s:
                self._service_s = firmware.wake_s

    def _reboot(self, now_s: float, duration_s: float) -> None:
        self.firmware.begin_emulated_reboot(now_s)
        self._reboot_ends_s = now_s + duration_s

    def _inject_faults(self, now_s: float) -> None:
        if (starting := self._schedule.advance(now_s)) is None:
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
        self._apply_link_faults()
        self.motor.apply_injected_faults(self._schedule.motor_faults())
