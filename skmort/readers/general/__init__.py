"""The general reader, from a block to a table. It knows no format and no office."""
