format: 1
name: small-network-lists
description: The seven-leg network, with customers who follow preference lists.
source: >-
  Chen and Homem-de-Mello (2009), Mathematical programming models for revenue management under customer
  choice, section 7.2.2. Where a list has equal fares, the lower product number comes first.
horizon: 1000
arrivals: poisson
controllers: [emsr-b, fcfs, cdlp, backup, dcomp, auto]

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
    choice: {model: list, order: [P1, P8, P9, P12, P19, P20], stay: [0.8, 1, 0.75, 0.66, 1]}
  - id: S2
    rate: 0.2
    choice: {model: list, order: [P19, P20, P12, P8, P9, P1], stay: [1, 0.8, 0.25, 1, 0.5]}
  - id: S3
    rate: 0.05
    choice: {model: list, order: [P2, P3, P13, P14], stay: [1, 0.5, 1]}
  - id: S4
    rate: 0.2
    choice: {model: list, order: [P13, P14, P2, P3], stay: [1, 0.2, 1]}
  - id: S5
    rate: 0.1
    choice: {model: list, order: [P4, P5, P15, P16], stay: [1, 0.5, 1]}
  - id: S6
    rate: 0.15
    choice: {model: list, order: [P15, P16, P4, P5], stay: [1, 0.2, 0.8]}
  - id: S7
    rate: 0.02
    choice: {model: list, order: [P6, P7, P17, P18], stay: [0.8, 0.625, 1]}
  - id: S8
    rate: 0.05
    choice: {model: list, order: [P17, P18, P6, P7], stay: [1, 0.2, 0.8]}
  - id: S9
    rate: 0.02
    choice: {model: list, order: [P10, P11, P21, P22], stay: [0.8, 0.625, 1]}
  - id: S10
    rate: 0.04
    choice: {model: list, order: [P21, P22, P10, P11], stay: [1, 0.2, 1]}
