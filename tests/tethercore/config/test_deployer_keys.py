"""What a law can ask of `setup.mission.deployer`."""

from tethercore.config.deployer import DeployerKeys


def test_the_unbraked_tension_grows_with_the_rate_squared_under_both_its_names():
    keys = DeployerKeys(min_tension_N=0.5, drag_N_s2_m2=0.25)
    assert keys.unbraked_tension_N(3.0) == keys.least_N(rate_m_s=3.0) == 2.75
