"""The states of a run, and every way from one to another.

A disarmed drive coasts, so the reel is braked first wherever the readings and the link can be trusted. No
path leads back from BRAKING or DISARMING: nothing re-arms a motor but a new run.
"""

from enum import Enum
from typing import Final

ARMING: Final = 1
TESTING: Final = 2
SPIN_UP: Final = 3
RUNNING: Final = 4
BRAKING: Final = 5
DISARMING: Final = 6
DONE: Final = 7
NAMES: Final = {
    ARMING: "arming",
    TESTING: "testing the watchdog",
    SPIN_UP: "spinning up",
    RUNNING: "running",
    BRAKING: "braking",
    DISARMING: "disarming",
    DONE: "done",
}


class Event(Enum):
    ARMED_UNPROVED = "armed, with no proof yet that its watchdog is on"
    WATCHDOG_TRIPPED = "the watchdog disarmed the drive, as it should"
    ARMED = "armed"
    AT_SPEED = "at the starting speed"
    FINISHED = "finished"
    STOP = "asked to stop"
    FAULT = "a fault"
    FAULT_UNBRAKED = "a fault that rules out braking"
    AT_REST = "at rest"
    RELIEVED = "no reel winds the line in any more"
    TIMED_OUT = "out of time"
    DISARMED = "the drive confirms that it is disarmed"


TRANSITIONS: Final = {
    (ARMING, Event.ARMED_UNPROVED): TESTING,
    (ARMING, Event.ARMED): SPIN_UP,
    (ARMING, Event.STOP): DISARMING,
    (ARMING, Event.FAULT): DISARMING,
    (ARMING, Event.FAULT_UNBRAKED): DISARMING,
    (TESTING, Event.WATCHDOG_TRIPPED): ARMING,
    (TESTING, Event.STOP): DISARMING,
    (TESTING, Event.FAULT): DISARMING,
    (TESTING, Event.FAULT_UNBRAKED): DISARMING,
    (SPIN_UP, Event.AT_SPEED): RUNNING,
    (SPIN_UP, Event.STOP): BRAKING,
    (SPIN_UP, Event.FAULT): BRAKING,
    (SPIN_UP, Event.FAULT_UNBRAKED): DISARMING,
    (RUNNING, Event.FINISHED): BRAKING,
    (RUNNING, Event.STOP): BRAKING,
    (RUNNING, Event.FAULT): BRAKING,
    (RUNNING, Event.FAULT_UNBRAKED): DISARMING,
    (BRAKING, Event.AT_REST): DISARMING,
    (BRAKING, Event.RELIEVED): DISARMING,
    (BRAKING, Event.TIMED_OUT): DISARMING,
    (BRAKING, Event.FAULT_UNBRAKED): DISARMING,
    (DISARMING, Event.DISARMED): DONE,
    (DISARMING, Event.TIMED_OUT): DONE,
}
