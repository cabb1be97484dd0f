"""The terminal, figure style, page and workbook, for any study."""
