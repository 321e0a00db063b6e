from dewitt.api.jobs import close

__all__ = ["close"]
