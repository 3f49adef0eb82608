version: 1
name: lotka_volterra_nsfd
title: Lotka-Volterra, by a nonstandard finite difference scheme
source: Equation (38) of Lin et al. 2020, doi:10.1109/ACCESS.2020.3008522
about: >-
  The paper gives this map no values. Those of a and b are from its first example; the rest are
  ours.
parameters:
  a: {value: 3.5, about: growth rate of the prey}
  b: {value: 4.8, about: competition among the prey}
  c: {value: 8, range: [1, 10], about: conversion rate}
  h: {value: 1, about: step}
initial: {x: 0.2, y: 2.5}
flow:
  x: x*(a - b*x - y)
  y: y*(c*x - 1)
scheme: {method: nsfd, step: h}
assume: {positive: [a, b, c, h], nonnegative: [x, y]}
