"""Workbooks. python-calamine gives the values, and what it leaves out is read from the workbook's XML."""

from booksim.readers.cells.workbooks.sheets import read_sheets

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
UNREAD_WORKBOOK_SUFFIXES = (".xls", ".xlsb", ".ods", ".numbers")

__all__ = ["UNREAD_WORKBOOK_SUFFIXES", "WORKBOOK_SUFFIXES", "read_sheets"]
