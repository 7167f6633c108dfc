"""One FMU, ours or foreign, loaded and stepped through fmpy. It knows no storage."""
