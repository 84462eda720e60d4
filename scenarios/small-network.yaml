format: 1
name: small-network
description: Seven legs around one hub, 22 products, ten logit segments.
source: >-
  Bront, Méndez-Díaz and Vulcano (2007), A column generation algorithm for choice-based network revenue
  management, section 6.2.
horizon: 1000
arrivals: per-period
controllers: [emsr-b, fcfs, cdlp, dcomp, auto]

legs:
  - {id: L1, from: A, to: B, capacity: 100}
  - {id: L2, from: A, to: H, capacity: 150}
  - {id: L3, from: A, to: H, capacity: 150}
  - {id: L4, from: H, to: B, capacity: 150}
  - {id: L5, from: H, to: B, capacity: 150}
  - {id: L6, from: H, to: C, capacity: 80}
  - {id: L7, from: H, to: C, capacity: 80}

products:
  - {id: P1, legs: [L1], class: H, fare: 1000}
  - {id: P2, legs: [L2], class: H, fare: 400}
  - {id: P3, legs: [L3], class: H, fare: 400}
  - {id: P4, legs: [L4], class: H, fare: 300}
  - {id: P5, legs: [L5], class: H, fare: 300}
  - {id: P6, legs: [L6], class: H, fare: 500}
  - {id: P7, legs: [L7], class: H, fare: 500}
  - {id: P8, legs: [L2, L4], class: H, fare: 600}
  - {id: P9, legs: [L3, L5], class: H, fare: 600}
  - {id: P10, legs: [L2, L6], class: H, fare: 700}
  - {id: P11, legs: [L3, L7], class: H, fare: 700}
  - {id: P12, legs: [L1], class: L, fare: 500}
  - {id: P13, legs: [L2], class: L, fare: 200}
  - {id: P14, legs: [L3], class: L, fare: 200}
  - {id: P15, legs: [L4], class: L, fare: 150}
  - {id: P16, legs: [L5], class: L, fare: 150}
  - {id: P17, legs: [L6], class: L, fare: 250}
  - {id: P18, legs: [L7], class: L, fare: 250}
  - {id: P19, legs: [L2, L4], class: L, fare: 300}
  - {id: P20, legs: [L3, L5], class: L, fare: 300}
  - {id: P21, legs: [L2, L6], class: L, fare: 350}
  - {id: P22, legs: [L3, L7], class: L, fare: 350}

segments:
  - id: S1
    rate: 0.08
    choice: {model: mnl, weights: {P1: 10, P8: 8, P9: 8, P12: 6, P19: 4, P20: 4}, no_purchase: 1}
  - id: S2
    rate: 0.2
    choice: {model: mnl, weights: {P1: 1, P8: 2, P9: 2, P12: 8, P19: 10, P20: 10}, no_purchase: 5}
  - id: S3
    rate: 0.05
    choice: {model: mnl, weights: {P2: 10, P3: 10, P13: 5, P14: 5}, no_purchase: 1}
  - id: S4
    rate: 0.2
    choice: {model: mnl, weights: {P2: 2, P3: 2, P13: 10, P14: 10}, no_purchase: 5}
  - id: S5
    rate: 0.1
    choice: {model: mnl, weights: {P4: 10, P5: 10, P15: 5, P16: 5}, no_purchase: 1}
  - id: S6
    rate: 0.15
    choice: {model: mnl, weights: {P4: 2, P5: 2, P15: 10, P16: 8}, no_purchase: 5}
  - id: S7
    rate: 0.02
    choice: {model: mnl, weights: {P6: 10, P7: 8, P17: 5, P18: 5}, no_purchase: 1}
  - id: S8
    rate: 0.05
    choice: {model: mnl, weights: {P6: 2, P7: 2, P17: 10, P18: 8}, no_purchase: 5}
  - id: S9
    rate: 0.02
    choice: {model: mnl, weights: {P10: 10, P11: 8, P21: 5, P22: 5}, no_purchase: 1}
  - id: S10
    rate: 0.04
    choice: {model: mnl, weights: {P10: 2, P11: 2, P21: 10, P22: 10}, no_purchase: 5}
