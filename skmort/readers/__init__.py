"""Reading the files that users have, and writing tables that read back."""

from skmort.readers._read_scale import read_scale
from skmort.readers._read_table import read_table

__all__ = ["read_scale", "read_table"]
