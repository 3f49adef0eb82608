version: 1
name: sir
title: A discrete SIR epidemic with births
about: >-
  In each step, Lambda susceptibles are born and a share mu of everyone dies. A susceptible escapes
  infection with probability exp(-beta*I), and a share gamma of the infected recover. The model
  and its values are ours.
parameters:
  beta: {value: 0.5, range: [0.05, 3], about: transmission}
  gamma: {value: 0.2, about: share that recovers}
  mu: {value: 0.1, about: share that dies}
  Lambda: {value: 0.1, about: births}
initial: {S: 0.9, I: 0.1, R: 0}
define:
  cases: (1 - mu)*S*(1 - exp(-beta*I))
map:
  S: Lambda + (1 - mu)*S*exp(-beta*I)
  I: cases + (1 - mu)*(1 - gamma)*I
  R: (1 - mu)*(R + gamma*I)
new_infections: {I: cases}
assume:
  positive: [beta, gamma, mu, Lambda]
  nonnegative: [S, I, R]
  where: [mu < 1, gamma < 1]
