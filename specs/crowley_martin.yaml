version: 1
name: crowley_martin
title: Crowley-Martin predation with a refuge for the prey
source: >-
  Santra et al., as equation (1.12) of Khan et al. 2020, Discrete-time predator-prey model with
  flip bifurcation and chaos control
about: The source gives no values. These, and the range, are ours.
parameters:
  a: {value: 3.6, range: [1.5, 4], about: growth rate of the prey}
  b: {value: 0.1, about: share of the prey in the refuge}
  c: 1
  d: 4.2
  alpha: 0.1
  beta: 0.1
initial: {x: 0.3, y: 1.2}
define:
  eaten: (1 - b)*x*y/((1 + alpha*(1 - b)*x)*(1 + beta*y))
map:
  x: a*x*(1 - x) - c*eaten
  y: d*eaten
assume: {positive: [a, b, c, d, alpha, beta], nonnegative: [x, y]}
