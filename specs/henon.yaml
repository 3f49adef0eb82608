version: 1
name: henon
title: The Hénon map
source: Hénon 1976, Communications in Mathematical Physics 50, 69
parameters:
  a: {value: 1.4, range: [0, 1.4], about: strength of the fold}
  b: {value: 0.3, about: contraction of area}
initial: {x: 0, y: 0}
map:
  x: 1 - a*x^2 + y
  y: b*x
