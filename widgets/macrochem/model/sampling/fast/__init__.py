"""How the model is sampled fast. Nothing here changes the posterior."""
