"""The projection: expected benefits and future reserves."""
