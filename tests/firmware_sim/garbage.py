"""Random text that is near enough to the serial protocols to get past their first checks."""

WORDS = [b"c", b"v", b"f", b"r", b"w", b"t", b"T", b"O", b"can send", b" ", b"0", b"-1", b"1e99", b"nan", b"8", b"*"]
WORDS += [b"\n", b"\r", b"\xff", b" axis0.requested_state ", b" axis0.controller.config.vel_gain ", b"8001", b"02E"]


def garbage_text(rng):
    return b"".join(rng.choices(WORDS, k=rng.randrange(12))) + rng.randbytes(rng.randrange(3))
