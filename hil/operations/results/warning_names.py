"""Every warning that a result can have, and what follows from each. The manual says what they mean."""

OF_ANY_FLIGHT = (
    *("target-missed", "rate-mismatch", "phase-unfinished", "phase-skipped", "deployer-limit", "slack"),
    *("re-entry", "fixed-orbit", "pitch-limit", "law-report", "law-unrepeatable"),
    *("controller-range", "controller-exit", "fmu-warning"),
    *("unused-key", "step-shortened", "fault-skipped", "expect-skipped"),
    *("end-of-line", "line-running", "tether-parted", "failure-skipped", "stale-table"),
    *("outside-measured", "fit-doubted"),
)
OF_A_SIMULATION = (*OF_ANY_FLIGHT, "rigid-jolt", "near-bound", "step-sensitive")
OF_A_BENCH = (
    *("rig-error", "tension-bias", "miscount", "motion-mismatch", "torque-shortfall", "speed-limited", "coasting"),
    *("deployer-locked", "cell-zero", "cell-unit", "tension-uncertain", "length-uncertain", "span-stiffness"),
    *("line-unwatched", "loose-line", "jam-peak", "stall-force", "line-off", "line-count", "hanging-weight"),
    *("drive-limit", "not-restored", "not-written", "shared-link", "link-errors", "peak-uncertain"),
    *("controller-slow", "points-skipped"),
)
WARNINGS = (*OF_A_SIMULATION, *OF_A_BENCH)

DOUBTFUL_WARNINGS = (
    *("rig-error", "miscount", "deployer-limit", "rigid-jolt", "re-entry", "law-report", "law-unrepeatable"),
    *("fault-skipped", "failure-skipped", "expect-skipped", "motion-mismatch", "torque-shortfall", "speed-limited"),
    *("tension-uncertain", "length-uncertain", "line-unwatched", "shared-link", "controller-exit", "fit-doubted"),
    "near-bound",
)
"""A result that has any of these is not trusted."""
GRAVE_WARNINGS = (
    *("target-missed", "end-of-line", "phase-unfinished", "phase-skipped", "unused-key", "step-shortened"),
    *("stale-table", "controller-range", "fmu-warning", "outside-measured", "points-skipped", "step-sensitive"),
)
"""These leave the numbers true, but can make a pass misleading. So a headline names them too."""
