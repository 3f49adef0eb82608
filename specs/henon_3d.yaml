version: 1
name: henon_3d
title: The generalised Hénon map in three dimensions
source: Baier and Klein 1990, Physics Letters A 151, 281
about: Hyperchaotic at these values, with two positive exponents.
parameters:
  a: {value: 1.76, range: [0.5, 1.76], about: strength of the fold}
  b: {value: 0.1, about: contraction of volume}
initial: {x: 1, y: 0.1, z: 0}
map:
  x: a - y^2 - b*z
  y: x
  z: y
