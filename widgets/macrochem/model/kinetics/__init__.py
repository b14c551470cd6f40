"""What is worked out from the samples of time courses before the model is sampled."""
