"""What the assets pay and are worth, and how they are bought and sold. This package is arithmetic alone."""
