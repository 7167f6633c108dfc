"""What a run gives: its summary and time series, and their forms in a terminal and a browser."""
