from hil.control.safety import halts


def test_a_flag_is_heeded_only_once_a_tick_has_taken_it():
    halt = halts.Halt()
    halt.set(halts.LINK, "gone")
    assert halt.acknowledged == 0
    assert halt.acknowledge() == halts.LINK
    halt.set(halts.STOP, "a hand")
    assert halt.acknowledged == halts.LINK
    assert halt.acknowledge() == halt.acknowledged == halts.LINK | halts.STOP


def test_a_stop_is_requested_when_any_source_says_so():
    halt = halts.Halt()
    halt.listen_for_stop(lambda: False)
    assert halt.requested() is False
    halt.listen_for_stop(lambda: True)
    assert halt.requested() is True
