version: 1
name: logistic_prey
title: Logistic prey and a predator
source: Equation (1) of Shabbir et al. 2020, doi:10.1109/ACCESS.2020.2995679
about: The source gives no values. These, and the range, are ours.
parameters:
  r: {value: 3.2, range: [1.2, 4], about: growth rate of the prey}
  b: {value: 1, about: predation rate}
  d: {value: 3.5, about: conversion rate}
initial: {x: 0.3, y: 0.4}
map:
  x: r*x*(1 - x) - b*x*y
  y: d*x*y
assume: {positive: [r, b, d], nonnegative: [x, y]}
