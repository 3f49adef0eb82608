version: 1
name: celik_duman
title: The Çelik-Duman predator-prey map
source: Khan et al. 2020, Discrete-time predator-prey model with flip bifurcation and chaos control
parameters:
  r: {value: 3.2, range: [2.1, 6.95], about: growth rate of the prey}
  a: {value: 0.95, about: predation rate}
initial: {x: 0.4, y: 0.5}
map:
  x: x + r*x*(1 - x) - a*x*y
  y: y + a*y*(x - y)
assume: {positive: [r, a], nonnegative: [x, y]}
scenarios:
  stable:
    about: Figure 1a, a stable fixed point
    parameters: {r: 1.5}
  flip:
    about: Figure 2 at its flip, over the part of its range where the orbit stays bounded
    parameters: {r: {value: 3.14919697074224, range: [2.1, 3.5]}}
  dimension:
    about: the values for which the paper gives exponents and a dimension
    parameters: {a: 1.3, r: 3.1}
    initial: {x: 0.2, y: 0.3}
  control:
    about: Figure 5, the values of the control example
    parameters: {a: 1.3, r: 2.5}
