"""File systems, and files as people save them: text, workbooks, TOML, and the spellings of numbers and dates."""
