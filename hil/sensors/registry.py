"""Finding a load cell's reader by its protocol's name."""

from hil.config.load_cell import LoadCellKeys
from hil.config.validate import convert
from hil.errors import Refused
from hil.helpers.plugins import find
from hil.sensors.base import LoadCell

BUILT_IN = {"text": "hil.sensors.text:TextCell", "can": "hil.sensors.can_cell:CanCell"}


def new_reader(keys: LoadCellKeys, source: str) -> LoadCell:
    """Make the built-in or plug-in reader that these keys name. A refusal names the file `source`."""
    reader_class: type[LoadCell] = find(
        keys.protocol, BUILT_IN, "tether_hil.load_cells", f"{source}: load_cell.protocol"
    )
    convert(keys.options, reader_class.Options, source, "load_cell.options")
    try:
        return reader_class(keys)
    except ValueError as error:
        raise Refused(f"{source}: load_cell: {error}.") from error
