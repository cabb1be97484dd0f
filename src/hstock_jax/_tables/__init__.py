"""The table reader, which takes a file as it was published and gives a study its columns.

A file passes through these steps:

1. `formats` opens it as one or more *grids* of text cells, such as a workbook's sheets.
2. `blocks` cuts a grid into *blocks*. A block is one table, with *headings* above its
   figures and *stubs*, the labels of its rows, to their left.
3. `select_table` picks the one block that has the requested columns, using `reshape` if need be.
4. `read` parses the `cells`, applies `units`, leaves out `totals`, and makes years of `months`.

The result is a `Table`, to which the study adds its own checks. `Source` is the way in.
"""
