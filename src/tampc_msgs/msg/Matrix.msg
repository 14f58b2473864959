# A sequence of vectors, such as states or actions.

uint32 rows
uint32 columns
float64[] values  # row by row
