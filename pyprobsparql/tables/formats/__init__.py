"""The formats that tables are saved in, each as a stream of rows.

Text is decoded (`text`) and split at a delimiter (`delimited`) or at gaps (`aligned`). `xlsx`,
`xls` and `ods` give sheets, of which `workbook` picks one. `finding` tells which row is the header.
"""
