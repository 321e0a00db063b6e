"""What the jobs share. Nothing here imports a job."""
