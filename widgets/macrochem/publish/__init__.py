"""The HTML report of one study."""
