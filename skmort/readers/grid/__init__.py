"""Cells without meaning yet: sheets, their columns, and the blocks that are cut from them."""
