version: 1
name: holling_iv
title: Holling type IV predation with nonlinear harvesting
source: >-
  Mokni and Ch-Chaoui, Dynamic analysis and chaos control in a discrete predator-prey model with
  Holling type IV and nonlinear harvesting
about: The paper states no range for c. This one is ours, and holds both of its bifurcations.
parameters:
  alpha: 0.19
  beta: {value: 1, about: half-saturation of predation}
  a: {value: 0.0001, about: harvesting rate}
  b: {value: 0.75, about: half-saturation of harvesting}
  c: {value: 0.25, range: [0.1, 3.2], about: growth rate of the predator}
  d: {value: 0.3, about: prey needed for each predator}
initial: {x: 0.5, y: 0.5}
flow:
  x: x*(1 - x) - x*y/(x^2/alpha + x + beta) - a*x/(x + b)
  y: c*y*(1 - d*y/x)
scheme: {method: piecewise_constant, step: 1}
assume: {positive: [alpha, beta, a, b, c, d, x], nonnegative: [y]}
scenarios:
  stable:
    about: Figure 1, a stable fixed point
    parameters: {c: 0.3}
  neimark_sacker:
    about: Figure 2, an invariant curve; the range is ours
    parameters: {c: {value: 0.25, range: [0.2, 0.35]}}
  flip:
    about: Figure 3, period doubling; the value and the range of c are ours
    parameters: {b: 1, c: {value: 2.9, range: [2.5, 3.2]}}
