"""The one data shape: checking tables, and turning them into arrays."""

from skmort.tables._abridge import abridge
from skmort.tables._parse import as_table

__all__ = ["abridge", "as_table"]
