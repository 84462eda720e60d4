format: 1
name: three-markets
description: Two equal airlines compete in three markets, for customers with budgets. Restrictions and advance purchase fence the fares.
source: The teaching network of PassengerSim (PassengerSim LLC, BSD-3-Clause). How restrictions are valued (spread) is booksim's reading.
horizon: 63
time_unit: days
controllers: [fcfs, emsr-b, dcomp, auto]
reviews: [56, 49, 42, 35, 31, 28, 24, 21, 17, 14, 10, 7, 5, 3, 1]
airline: AL1
rivals: {AL2: emsr-b}   # it is told the demand; --rival AL2=emsr-b:learn=em makes it learn, as in PassengerSim
legs: three-markets/legs.csv
fares: three-markets/fares.csv
demand: three-markets/demand.csv
connections: {min_minutes: 40, max_minutes: 120}
classes:
  Y0: {}
  Y1: {restrictions: [R2]}
  Y2: {restrictions: [R1], advance_purchase: 3}
  Y3: {restrictions: [R1, R2], advance_purchase: 7}
  Y4: {restrictions: [R1, R3], advance_purchase: 14}
  Y5: {restrictions: [R1, R2, R3], advance_purchase: 21}
customer_types:
  business:
    budget: 1.6
    spread: 0.3
    restrictions: {R1: 1.0, R2: 0.35, R3: 0.5}
    curve: {56: 0.06, 49: 0.11, 42: 0.15, 35: 0.2, 31: 0.23, 28: 0.25, 24: 0.28, 21: 0.31, 17: 0.35, 14: 0.4, 10: 0.5, 7: 0.62, 5: 0.7, 3: 0.78, 1: 0.95}
  leisure:
    budget: 1.6
    spread: 0.3
    restrictions: {R1: 0.7, R2: 0.35, R3: 0.35}
    curve: {56: 0.17, 49: 0.25, 42: 0.34, 35: 0.43, 31: 0.49, 28: 0.53, 24: 0.61, 21: 0.69, 17: 0.75, 14: 0.8, 10: 0.85, 7: 0.88, 5: 0.9, 3: 0.95, 1: 0.98}
uncertainty: {network: 0.1, market: 0.15}
learning:
  history: 26
  warm_up: 100
  frat5: {63: 1.2, 56: 1.2, 49: 1.29, 42: 1.29, 35: 1.37, 31: 1.46, 28: 1.54, 24: 1.63, 21: 1.97, 17: 2.31, 14: 2.74, 10: 2.83, 7: 2.91, 5: 2.91, 3: 3, 1: 3}
