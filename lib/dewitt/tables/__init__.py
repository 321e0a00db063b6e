"""What a table is: rates, scales, the built-in catalogue, and the file formats."""
