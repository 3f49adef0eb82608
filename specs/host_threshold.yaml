version: 1
name: host_threshold
title: A host with a lower bound, and its parasitoid
source: >-
  Liu et al., as equation (1.10) of Khan et al. 2020, Discrete-time predator-prey model with flip
  bifurcation and chaos control
about: >-
  The second equation is printed with 1 - exp(...) as an exponent; it is a factor. The source
  gives no values. These, and the range, are ours.
parameters:
  r: {value: 1.5, range: [1, 3.5], about: growth rate of the host}
  K: {value: 5, about: carrying capacity}
  c: {value: 0.1, about: lower bound of the host}
  m: 0.2
  a: 0.05
  b: 13.5
initial: {x: 3.2, y: 1.8}
define:
  attack: a*b*y/(1 + a*x)
map:
  x: x*exp(r*(1 - x/K)*(x - c)/(x + m) - attack)
  y: x*(1 - exp(-attack))
assume: {positive: [r, K, c, m, a, b], nonnegative: [x, y]}
