"""The widgets that turn files and chemistry into a study."""
