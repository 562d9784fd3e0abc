"""From a file to MNE: readers, channel names and tables."""

from emoframe.io.channels import channel_positions, make_raw, match_channels, standard_name
from emoframe.io.markers import Marker, boundaries, mark_boundaries, markers
from emoframe.io.read import Reading, files_of, open_recording, read_recording
from emoframe.io.summary import inspect_recording
from emoframe.io.tables import read_numbers, read_table
from emoframe.io.text import read_text
from emoframe.io.write import write_table

__all__ = [
    "Marker",
    "Reading",
    "boundaries",
    "channel_positions",
    "files_of",
    "inspect_recording",
    "make_raw",
    "mark_boundaries",
    "markers",
    "match_channels",
    "open_recording",
    "read_numbers",
    "read_recording",
    "read_table",
    "read_text",
    "standard_name",
    "write_table",
]
