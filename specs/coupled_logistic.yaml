version: 1
name: coupled_logistic
title: Two coupled logistic maps
source: >-
  Mareno and English, as equation (1.13) of Khan et al. 2020, Discrete-time predator-prey model
  with flip bifurcation and chaos control
about: The source gives no values. These, and the range, are ours.
parameters:
  r: {value: 3.7, range: [2.5, 4], about: growth rate}
  epsilon: {value: 0.06, about: coupling}
initial: {x: 0.3, y: 0.8}
map:
  x: (1 - epsilon)*r*x*(1 - x) + epsilon*r*y*(1 - y)
  y: epsilon*r*x*(1 - x) + (1 - epsilon)*r*y*(1 - y)
assume: {positive: [r, epsilon], nonnegative: [x, y]}
