version: 1
name: bioeconomic
title: Predation with harvesting at a fixed profit
source: >-
  Liu et al., as equation (1.9) of Khan et al. 2020, Discrete-time predator-prey model with flip
  bifurcation and chaos control
about: >-
  The effort E solves the constraint p x E/(1 + m x) - c E = v. The source gives no values. These,
  and the range, are ours.
parameters:
  delta: {value: 0.7, range: [0.3, 1], about: step}
  a: 3
  k: 1.2
  s: 1
  m: 0.1
  p: {value: 3, about: price}
  c: {value: 0.5, about: cost of effort}
  v: {value: 0.2, about: profit}
initial: {x: 1.05, y: 1.7}
define:
  E: v/(p*x/(1 + m*x) - c)
flow:
  x: x*(a - k*x - y - E/(1 + m*x))
  y: y*(x - s)
scheme: {method: euler, step: delta}
assume: {positive: [delta, a, k, s, m, p, c, v], nonnegative: [x, y]}
