"""The page and the workbooks."""
