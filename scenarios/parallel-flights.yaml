format: 1
name: parallel-flights
description: Three flights on one route, two classes, four overlapping logit segments.
source: >-
  Bront, Méndez-Díaz and Vulcano (2007), A column generation algorithm for choice-based network revenue
  management, section 6.1.
horizon: 300
arrivals: per-period
controllers: [emsr-b, fcfs, cdlp, dcomp, auto]

legs:
  - {id: L1, from: A, to: B, capacity: 30}
  - {id: L2, from: A, to: B, capacity: 50}
  - {id: L3, from: A, to: B, capacity: 40}

products:
  - {id: P1, legs: [L1], class: L, fare: 400}
  - {id: P2, legs: [L1], class: H, fare: 800}
  - {id: P3, legs: [L2], class: L, fare: 500}
  - {id: P4, legs: [L2], class: H, fare: 1000}
  - {id: P5, legs: [L3], class: L, fare: 300}
  - {id: P6, legs: [L3], class: H, fare: 600}

segments:
  - id: S1
    rate: 0.1
    choice: {model: mnl, weights: {P2: 5, P4: 10, P6: 1}, no_purchase: 1}
  - id: S2
    rate: 0.15
    choice: {model: mnl, weights: {P1: 5, P3: 1, P5: 10}, no_purchase: 5}
  - id: S3
    rate: 0.2
    choice: {model: mnl, weights: {P1: 10, P2: 8, P3: 6, P4: 4, P5: 3, P6: 1}, no_purchase: 5}
  - id: S4
    rate: 0.05
    choice: {model: mnl, weights: {P1: 8, P2: 10, P3: 4, P4: 6, P5: 1, P6: 3}, no_purchase: 1}
