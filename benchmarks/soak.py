"""Real-time deployments in a row, to see whether the supervisor raises a false alarm."""

import hil
from benchmarks.loop import judged

RUNS = 20
WHOLE_RUNS = 2  # one on each rig; the rest fly the first orbit at the demo's scale
ONE_ORBIT = {"duration_s": 5334, "scale.time": 150, "scale.length": 3500}
STALL = {"faults": [{"kind": "host-stall", "at_s": 5, "delay_s": 0.03}]}


def real_time_runs() -> None:
    passed = 0
    for number in range(RUNS + 1):
        rig = ("emulated-can", "emulated-serial")[number % 2]
        stalled = number == RUNS
        changes = (ONE_ORBIT if number >= WHOLE_RUNS else {}) | (STALL if stalled else {})
        result = hil.run("energy-deploy", rig, clock="realtime", changes=changes)
        length_percent = result["rig_error_percent"]
        pitch_deg = result["rig_error_deg"]
        result.log.unlink()
        passed += result.passed and length_percent < 1 and pitch_deg < 1
        label = f"{rig} with a 30 ms stall" if stalled else rig
        print(
            f"{label}: {result} {length_percent:.2f} %, {pitch_deg:.2f} deg, "
            f"{result['overruns']} overruns, at worst {result['late_us']['max'] / 1000:.1f} ms late",
            *result["warnings"],
            flush=True,
        )
    print(f"{passed} of {RUNS + 1} passed within 1 % and 1 deg; all is {judged(passed == RUNS + 1)}")
