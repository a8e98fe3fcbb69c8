"""The one reader of tables, behind layouts, targets and element patterns.

Its rule: every column, row and stated unit is used, or reported to the `Source` as unused.
"""
