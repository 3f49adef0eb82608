version: 1
name: nicholson_bailey
title: The Nicholson-Bailey model
source: Nicholson and Bailey 1935, The balance of animal populations
about: >-
  Coexistence is unstable at all values, so the only change of stability is at R = 1. The values
  and the range are ours.
parameters:
  R: {value: 1.1, range: [0.6, 1.5], about: growth rate of the host}
  a: {value: 0.1, about: searching efficiency}
  c: {value: 1, about: parasitoids from one host}
initial: {x: 11, y: 1}
map:
  x: R*x*exp(-a*y)
  y: c*x*(1 - exp(-a*y))
assume: {positive: [R, a, c], nonnegative: [x, y]}
