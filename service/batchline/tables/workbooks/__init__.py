"""Reads the sheets of .xlsx, .ods and .xls workbooks."""
