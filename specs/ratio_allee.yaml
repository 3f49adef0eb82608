version: 1
name: ratio_allee
title: Ratio-dependent predation on prey with an Allee effect
source: >-
  Cheng and Cao, as equation (1.8) of Khan et al. 2020, Discrete-time predator-prey model with
  flip bifurcation and chaos control
about: The source gives no values. These, and the range, are ours.
parameters:
  mu: {value: 5.9, range: [5, 6.2], about: step}
  beta: {value: 0.1, about: Allee threshold}
  alpha: 0.2
  alpha_1: 1
  delta: 0.4
initial: {x: 0.835, y: 1.255}
flow:
  x: x*(x - beta)*(1 - x) - alpha*x*y/(x + y)
  y: alpha_1*x*y/(x + y) - delta*y
scheme: {method: euler, step: mu}
assume: {positive: [mu, beta, alpha, alpha_1, delta], nonnegative: [x, y]}
