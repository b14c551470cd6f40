"""Time courses: what their samples say before the model is sampled.

`readings` gathers the samples, with `wild` ones set aside. From those, `growth` takes the growth rate of the biomass,
and `paths` smooths every measurement, which gives `likelihood` the change over the window.
"""
