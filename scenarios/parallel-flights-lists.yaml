format: 1
name: parallel-flights-lists
description: The three parallel flights, with customers who follow preference lists.
source: >-
  Chen and Homem-de-Mello (2009), Mathematical programming models for revenue management under customer
  choice, section 7.2.1.
horizon: 300
arrivals: poisson
controllers: [emsr-b, fcfs, cdlp, backup, dcomp, auto]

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
    choice: {model: list, order: [P4, P2, P6], stay: [0.5, 0.2]}
  - id: S2
    rate: 0.15
    choice: {model: list, order: [P5, P1, P3], stay: [0.5, 0.2]}
  - id: S3
    rate: 0.2
    choice: {model: list, order: [P1, P2, P3, P4, P5, P6], stay: [0.8, 0.75, 0.66, 0.75, 0.33]}
  - id: S4
    rate: 0.05
    choice: {model: list, order: [P2, P1, P4, P3, P6, P5], stay: [0.8, 0.75, 0.66, 0.75, 0.33]}
