version: 1
name: ratio_dependent
title: Ratio-dependent predation, by a nonstandard finite difference scheme
source: Tassaddiq et al. 2020, doi:10.1109/ACCESS.2020.3030778
parameters:
  a: {value: 2.46, range: [2.2, 2.6], about: capture rate}
  b: {value: 1.8, about: death rate of the predator}
  c: {value: 2.8, about: conversion rate}
initial: {x: 0.12, y: 0.07}
flow:
  x: x*(1 - x) - a*x*y/(x + y)
  y: -b*y + c*x*y/(x + y)
scheme: {method: nsfd, step: 1}
assume: {positive: [a, b, c], nonnegative: [x, y]}
scenarios:
  neimark_sacker:
    about: Example 6.1, at its Neimark-Sacker point
    parameters: {a: 2.43610108303249}
  hopf:
    about: Figure 3, where the flow is at its Hopf point; the range and the start are ours
    parameters: {a: {value: 1.18667, range: [1, 1.3]}, b: 0.15, c: 0.6}
    initial: {x: 0.12, y: 0.33}
