"""From a table's columns to intervals on absolute time."""
