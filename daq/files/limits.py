"""How much the readers take. Each is far above what a lab brings, and is checked early."""

FILE_BYTES = 20 * 10**9
TABLE_BYTES = 100 * 10**6  # a table is held in memory cell by cell; a record is streamed
WORKBOOK_BYTES = 500 * 10**6  # unpacked
SHEET_CELLS = 20 * 10**6
LINE_BYTES = 100_000
COLUMNS = 1000
HEAD_ROWS = 500  # the column names are looked for in these
GAPS = 100_000
SAMPLES_IN_MEMORY = 250 * 10**6  # of a record that is analysed without being imported
