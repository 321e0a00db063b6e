"""`dewitt price` under spark-submit, with the same arguments."""

from dewitt.cli.main import main

if __name__ == "__main__":
    main("price")
