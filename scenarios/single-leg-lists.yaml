format: 1
name: single-leg-lists
description: One flight and two classes, with buy-up and buy-down. The smallest example.
source: >-
  Chen and Homem-de-Mello (2009), Mathematical programming models for revenue management under customer
  choice, section 7.1.
horizon: 100
arrivals: poisson
controllers: [emsr-b, fcfs, cdlp, backup, dcomp, auto]

legs:
  - {id: L1, from: A, to: B, capacity: 100}

products:
  - {id: P1, legs: [L1], class: H, fare: 100}
  - {id: P2, legs: [L1], class: L, fare: 75}

segments:
  - id: S1
    rate: 0.3
    choice: {model: list, order: [P1, P2], stay: [0.8]}
  - id: S2
    rate: 0.7
    choice: {model: list, order: [P2, P1], stay: [0.5]}
