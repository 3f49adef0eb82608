version: 1
name: logistic
title: The logistic map
source: May 1976, Nature 261, 459
parameters:
  r: {value: 3.7, range: [2.5, 4], about: growth rate}
initial: {x: 0.3}
map:
  x: r*x*(1 - x)
assume: {positive: [r], nonnegative: [x]}
scenarios:
  period_three:
    about: the widest window in the chaos
    parameters: {r: {value: 3.835, range: [3.82, 3.86]}}
