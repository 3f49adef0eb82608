version: 1
name: modified_nicholson_bailey
title: Nicholson-Bailey with a self-limiting host
source: >-
  Khan, as equation (1.14) of Khan et al. 2020, Discrete-time predator-prey model with flip
  bifurcation and chaos control
about: The source gives no values. These, and the range, are ours.
parameters:
  zeta_1: {value: 5, range: [0.5, 7], about: growth rate of the host}
  zeta_2: {value: 0.3, about: competition among hosts}
initial: {x: 1.6, y: 1}
map:
  x: zeta_1*x*exp(-y)/(1 + zeta_2*x)
  y: x*(1 - exp(-y))
assume: {positive: [zeta_1, zeta_2], nonnegative: [x, y]}
