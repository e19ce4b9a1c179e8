"""What a command has to say, as data that the terminal, a page and a workbook all show."""

from skmort.cli.report._content import Chart, Report, Section
from skmort.cli.report._texts import Texts

__all__ = ["Chart", "Report", "Section", "Texts"]
