version: 1
name: hassell_parasitoid
title: A host with Hassell growth, and its parasitoid
source: >-
  Kangalgi and Kartal, as equation (1.4) of Khan et al. 2020, Discrete-time predator-prey model
  with flip bifurcation and chaos control
about: The source gives no values. These, and the range, are ours.
parameters:
  R: {value: 6, range: [1.5, 12], about: growth rate of the host}
  a: 0.2
  b: 1.2
  m: 0.1
  k: {value: 0.8, about: searching efficiency}
initial: {x: 2, y: 1.2}
map:
  x: R*x/(1 + a*x)^b*exp(-m*x)*exp(-k*y)
  y: x*(1 - exp(-k*y))
assume: {positive: [R, a, b, m, k], nonnegative: [x, y]}
