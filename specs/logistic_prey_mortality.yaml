version: 1
name: logistic_prey_mortality
title: Logistic prey and a predator with a death rate
source: Equation (2) of Shabbir et al. 2020, doi:10.1109/ACCESS.2020.2995679
about: The source gives no values. These, and the range, are ours.
parameters:
  r: {value: 3.3, range: [1.2, 4], about: growth rate of the prey}
  b: {value: 1, about: predation rate}
  c: {value: 0.05, about: death rate of the predator}
  d: {value: 3.5, about: conversion rate}
initial: {x: 0.3, y: 0.4}
map:
  x: r*x*(1 - x) - b*x*y
  y: d*x*y - c*y
assume: {positive: [r, b, c, d], nonnegative: [x, y]}
