version: 1
name: flour_beetle
title: The LPA model of the flour beetle
source: Costantino, Desharnais, Cushing and Dennis 1997, Chaotic dynamics in an insect population
about: >-
  Larvae, pupae and adults, with cannibalism of eggs and pupae. The start, b, c_el, c_ea and mu_l
  are the source's estimates. We set mu_a high and vary c_pa, so that the model bifurcates.
parameters:
  b: {value: 6.598, about: larvae from one adult}
  c_el: {value: 0.01209, about: eating of eggs by larvae}
  c_ea: {value: 0.01155, about: eating of eggs by adults}
  c_pa: {value: 0.35, range: [0, 1], about: eating of pupae by adults}
  mu_l: {value: 0.2055, about: mortality of larvae}
  mu_a: {value: 0.96, about: mortality of adults}
initial: {L: 250, P: 5, A: 100}
map:
  L: b*A*exp(-c_el*L - c_ea*A)
  P: (1 - mu_l)*L
  A: P*exp(-c_pa*A) + (1 - mu_a)*A
assume: {positive: [b, c_el, c_ea, mu_l, mu_a], nonnegative: [c_pa, L, P, A]}
