"""What every package needs: errors, findings, money, dates, and the way that arithmetic is compiled."""
