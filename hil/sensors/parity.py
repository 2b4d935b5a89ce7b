"""Recognising text that was sent as seven data bits and a parity bit, but received as eight data bits."""

MIN_BYTES = 4  # fewer could share a parity by chance


def hidden_parity(data: bytes) -> str | None:
    """Return pyserial's name of the parity, "E" or "O", that the top bits of these bytes hold, if they hold one."""
    if len(data) < MIN_BYTES or data.isascii():
        return None
    parities = {byte.bit_count() % 2 for byte in data}
    text = "".join(chr(byte & 0x7F) for byte in data)
    if len(parities) > 1 or not "".join(text.split()).isprintable():
        return None
    return "O" if parities == {1} else "E"
