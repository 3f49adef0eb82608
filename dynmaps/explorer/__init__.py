"""The live explorer: a Bokeh page whose every number comes from a method of `Model`.

Start at `page.py`. Each view turns the user's `Choices` into calls, and a `Layer` runs each call.
"""
