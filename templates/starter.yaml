# A dynmaps model. It is named after this file. Replace the example with your own map.
version: 1
title: A host and its parasitoid

parameters:
  r: {value: 2, range: [0.5, 3], about: growth rate of the host}  # sweep varies what has a range
  a: 3.3

initial: {x: 0.5, y: 0.5}

# Optional: names for pieces of the equations.
define:
  escape: exp(-a*y)

# The next value of each state variable. All are updated at once.
map:
  x: x*exp(r*(1 - x))*escape
  y: x*(1 - escape)

# Optional: the signs that make sense for the model.
assume: {positive: [r, a], nonnegative: [x, y]}

# Optional: named sets of values, chosen with --scenario.
scenarios:
  inefficient:
    parameters: {a: 1.2}
