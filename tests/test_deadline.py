import signal

from tests.support import PATIENT_FLAGS, background


def test_a_run_that_a_test_forgets_ends_by_itself(environment):
    environment.setenv("TEST_DEADLINE_S", "2")
    with background("run", "energy-deploy", "--clock", "realtime", "--publish", "none", *PATIENT_FLAGS) as run:
        run.communicate()
    assert run.returncode == -signal.SIGALRM
