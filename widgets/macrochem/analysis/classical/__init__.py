"""The plain calculations that stand beside the model's."""
