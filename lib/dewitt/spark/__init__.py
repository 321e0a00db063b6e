"""The Spark session. Importing this package does not load Spark."""
