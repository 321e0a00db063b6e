"""Files as people save them: encodings, separators, workbooks, and the spellings of numbers and dates."""
