"""From a file to MNE: readers, channel names and tables."""

from emoframe.io.channels import channel_positions, make_raw, match_channels, standard_name
from emoframe.io.markers import Marker, mark_boundaries, markers
from emoframe.io.read import files_of, read_recording
from emoframe.io.tables import read_table
from emoframe.io.text import read_text
from emoframe.io.write import write_table

__all__ = [
    "Marker",
    "channel_positions",
    "files_of",
    "make_raw",
    "mark_boundaries",
    "markers",
    "match_channels",
    "read_recording",
    "read_table",
    "read_text",
    "standard_name",
    "write_table",
]
