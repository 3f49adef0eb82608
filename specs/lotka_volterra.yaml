version: 1
name: lotka_volterra
title: Lotka-Volterra with piecewise constant arguments
source: Lin et al. 2020, doi:10.1109/ACCESS.2020.3008522
parameters:
  a: {value: 3.5, about: growth rate of the prey}
  b: {value: 4.8, about: competition among the prey}
  c: {value: 2.96, range: [1.5, 3], about: conversion rate}
initial: {x: 0.518, y: 1.0129}
flow:
  x: x*(a - b*x - y)
  y: y*(c*x - 1)
scheme: {method: piecewise_constant, step: 1}
assume: {positive: [a, b, c], nonnegative: [x, y]}
scenarios:
  flip:
    about: Example 1, at its flip
    parameters: {c: 1.92}
  neimark_sacker:
    about: Example 2, at its Neimark-Sacker point
    parameters: {a: 1.5, b: 1.9, c: {value: 38/15, range: [2.2, 3]}}
    initial: {x: 0.4, y: 0.74}
  chaos:
    about: Example 3, where the invariant curve breaks up
    parameters: {c: {value: 2.96, range: [2.6, 3]}}
    initial: {x: 0.365, y: 1.748}
