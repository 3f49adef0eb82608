version: 1
name: beddington
title: Nicholson-Bailey with a Ricker host
source: >-
  Beddington, Free and Lawton 1975, Dynamic complexity in predator-prey models framed in
  difference equations
about: The values and the range are ours.
parameters:
  r: {value: 2.2, about: growth rate of the host}
  K: {value: 1, about: carrying capacity}
  a: {value: 4.5, range: [2.5, 5], about: searching efficiency}
  c: {value: 1, about: parasitoids from one host}
initial: {x: 0.5, y: 0.3}
map:
  x: x*exp(r*(1 - x/K) - a*y)
  y: c*x*(1 - exp(-a*y))
assume: {positive: [r, K, a, c], nonnegative: [x, y]}
