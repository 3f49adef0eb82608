version: 1
name: holling_tanner
title: A modified Holling-Tanner model
source: >-
  Zhao and Yan, as equation (1.2) of Khan et al. 2020, Discrete-time predator-prey model with flip
  bifurcation and chaos control
about: The source gives no values. These, and the range, are ours.
parameters:
  delta: {value: 1.47, range: [1.1, 1.49], about: step}
  r: 2
  beta: 0.6
  a: 0.5
  m: 0.5
  s: 0.6
  h: 0.8
initial: {x: 0.8, y: 0.6}
flow:
  x: r*x*(1 - x) - beta*x*y/(a + x + m*y)
  y: y*(s - h*y/x)
scheme: {method: euler, step: delta}
assume: {positive: [delta, r, beta, a, m, s, h, x], nonnegative: [y]}
