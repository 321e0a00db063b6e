"""What runs a job: a loop in this process, or Spark."""
