version: 1
name: ratio_euler
title: Ratio-dependent predation, by Euler's method
source: >-
  Rana, as equation (1.11) of Khan et al. 2020, Discrete-time predator-prey model with flip
  bifurcation and chaos control
about: The source gives no values. These, and the range, are ours.
parameters:
  delta: {value: 4.6, range: [3.5, 5], about: step}
  a: 1
  b: 0.8
  d: 0.4
initial: {x: 0.52, y: 0.48}
flow:
  x: x*(1 - x) - a*x*y/(x + y)
  y: -d*y + b*x*y/(x + y)
scheme: {method: euler, step: delta}
assume: {positive: [delta, a, b, d], nonnegative: [x, y]}
