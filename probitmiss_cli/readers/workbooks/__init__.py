"""The cells of each kind of workbook. `sheets.SheetReader` makes a table of them."""
