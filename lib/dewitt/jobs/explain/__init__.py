"""One contract, payment by payment."""
