version: 1
name: strong_allee
title: A strong Allee effect with ratio-dependent predation
source: >-
  Fang and Li, as equation (1.3) of Khan et al. 2020, Discrete-time predator-prey model with flip
  bifurcation and chaos control
about: >-
  As printed, the term in alpha stands inside the last bracket. We take it outside, where it is a
  loss to predation. The source gives no values. These, and the range, are ours.
parameters:
  m: {value: 0.1, about: Allee threshold}
  alpha: {value: 0.2, about: predation rate}
  beta: {value: 4.6, range: [3.8, 4.9], about: conversion rate}
  r: 1.6
initial: {x: 0.65, y: 0.9}
map:
  x: x*exp((1 - x)*(x - m)*(x + y) - alpha*y)
  y: y*exp(beta*x - r*(x + y))
assume: {positive: [m, alpha, beta, r], nonnegative: [x, y]}
