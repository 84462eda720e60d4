format: 1
name: parallel-flights-pricing
description: The three parallel flights, with price ranges and price-sensitive customers.
source: >-
  Clough, Jacobs and Gel, New formulations for price and ticket availability decisions in choice-based network
  revenue management, section 6.2. The no-purchase weight and the price caps are inferred from its Table 12.
horizon: 5
arrivals: poisson
controllers: [emsr-b, fcfs, cdlp, dcomp, auto, pcmip]

legs:
  - {id: L1, from: A, to: B, capacity: 30}
  - {id: L2, from: A, to: B, capacity: 50}
  - {id: L3, from: A, to: B, capacity: 40}

products:
  - {id: P1, legs: [L1], class: L, fare: 400, price_range: [0, 599.99]}
  - {id: P2, legs: [L1], class: H, fare: 800, price_range: [600, 1000]}
  - {id: P3, legs: [L2], class: L, fare: 500, price_range: [0, 749.99]}
  - {id: P4, legs: [L2], class: H, fare: 1000, price_range: [750, 1250]}
  - {id: P5, legs: [L3], class: L, fare: 300, price_range: [0, 449.99]}
  - {id: P6, legs: [L3], class: H, fare: 600, price_range: [450, 800]}

segments:
  - id: S1
    rate: 37.2
    curve: [6, 12, 24, 48, 96]
    choice: {model: mnl, weights: {P1: 0.44932896, P2: 0.20189652, P3: 0.36787944, P4: 0.13533528, P5: 0.54881164, P6: 0.30119421}, no_purchase: 0.5, price_sensitivity: 0.002}
