version: 1
name: ricker
title: The Ricker map
source: Ricker 1954, Stock and recruitment
about: The values and the range are ours.
parameters:
  r: {value: 2.8, range: [1.5, 3.6], about: growth rate}
  K: {value: 1, about: carrying capacity}
initial: {x: 0.5}
map:
  x: x*exp(r*(1 - x/K))
assume: {positive: [r, K], nonnegative: [x]}
