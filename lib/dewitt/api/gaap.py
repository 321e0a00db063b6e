from dewitt.api.jobs import gaap

__all__ = ["gaap"]
