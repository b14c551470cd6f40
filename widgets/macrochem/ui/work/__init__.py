"""The work in progress: its history, and where it is kept."""
