"""One module or package for each command, found by its ``command``.

Each declares its options and imports its work late, so that ``--help`` answers at once.
"""
