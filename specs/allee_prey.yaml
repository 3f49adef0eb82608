version: 1
name: allee_prey
title: Prey with an Allee effect, and a generalist predator
source: >-
  Yan et al., as equation (1.1) of Khan et al. 2020, Discrete-time predator-prey model with flip
  bifurcation and chaos control
about: The source gives no values. These, and the range, are ours.
parameters:
  delta: {value: 1.25, range: [0.7, 1.35], about: step}
  K: {value: 5, about: carrying capacity}
  a: 2.5
  A_1: {value: 0.5, about: strength of the Allee effect}
  b: 0.6
  l: 1
  c: 0.3
  m: 0.5
  d: 0.5
initial: {x: 4, y: 1}
flow:
  x: x*((1 - x/K)*a*x/(A_1 + x) - b*y/(x + l))
  y: y*(c + m*b*x/(x + l) - d*y)
scheme: {method: euler, step: delta}
assume: {positive: [delta, K, a, A_1, b, l, c, m, d], nonnegative: [x, y]}
