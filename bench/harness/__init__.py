"""The Python half of scripts/bench: runs every measurement and writes the report."""
