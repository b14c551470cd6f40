"""The widgets that fit a study and show, compare, plan and export its results."""
