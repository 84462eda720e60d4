format: 1
name: three-leg
description: A nonstop against a connection, with 20 seats in all.
source: >-
  Clough, Jacobs and Gel, New formulations for price and ticket availability decisions in choice-based network
  revenue management, section 3, after Liu and van Ryzin (2008).
horizon: 5
arrivals: poisson
controllers: [emsr-b, fcfs, cdlp, dcomp, auto]

legs:
  - {id: L1, from: A, to: C, capacity: 5}
  - {id: L2, from: A, to: B, capacity: 10}
  - {id: L3, from: B, to: C, capacity: 5}

products:
  - {id: P1, legs: [L1], class: H, fare: 1200}
  - {id: P2, legs: [L2, L3], class: H, fare: 800}
  - {id: P3, legs: [L2], class: H, fare: 500}
  - {id: P4, legs: [L3], class: H, fare: 500}
  - {id: P5, legs: [L1], class: L, fare: 800}
  - {id: P6, legs: [L2, L3], class: L, fare: 500}
  - {id: P7, legs: [L2], class: L, fare: 300}
  - {id: P8, legs: [L3], class: L, fare: 300}

segments:
  - id: S1
    rate: 0.75
    choice: {model: mnl, weights: {P1: 5, P5: 8}, no_purchase: 2}
  - id: S2
    rate: 0.75
    choice: {model: mnl, weights: {P1: 10, P2: 6}, no_purchase: 5}
  - id: S3
    rate: 1.0
    choice: {model: mnl, weights: {P5: 8, P6: 5}, no_purchase: 2}
  - id: S4
    rate: 1.25
    choice: {model: mnl, weights: {P3: 4, P7: 8}, no_purchase: 2}
  - id: S5
    rate: 1.25
    choice: {model: mnl, weights: {P4: 6, P8: 8}, no_purchase: 2}
