"""What was booked and what it costs, with storage and without. Results read nothing else."""
