"""The public functions. `dewitt` exports them, and the commands call them."""
