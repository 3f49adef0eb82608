version: 1
name: cannibalism
title: Predator and prey with cannibalism in the prey
source: Shabbir et al. 2020, doi:10.1109/ACCESS.2020.2995679
parameters:
  r: {value: 0.24, range: [0.2, 1.8], about: growth rate of the prey}
  a: {value: 2.2, about: births gained from cannibalism}
  b: {value: 1.5, about: predation rate}
  c: {value: 0.01, about: death rate of the predator}
  d: {value: 0.5, about: conversion rate}
  alpha: {value: 0.1, about: cannibalism rate}
  beta: {value: 2.2, about: half-saturation of cannibalism}
initial: {x: 2.02, y: 0.08}
map:
  x: r*x*(1 - x) + a*x - b*x*y - alpha*x^2/(x + beta)
  y: d*x*y - c*y
assume: {positive: [r, a, b, c, d, alpha, beta], nonnegative: [x, y]}
scenarios:
  flip:
    about: Example 1, at the flip of the interior fixed point
    parameters: {r: 1.00858841796046}
  neimark_sacker:
    about: Example 2, at its Neimark-Sacker point
    parameters: {r: {value: 0.373319622513135, range: [0.2, 0.5]}}
