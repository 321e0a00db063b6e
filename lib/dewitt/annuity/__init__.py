"""What a contract is worth: the calendar, the schedule, the kernel and the projection."""
