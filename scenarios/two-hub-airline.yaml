format: 1
name: two-hub-airline
description: A synthetic airline with two hubs and six classes, built from tables. Every airport, fare and figure is made up.
source: booksim generate --legs 40 --hubs 2 --realistic --seed 1
horizon: 120
time_unit: days
controllers: [emsr-b, davn, "emsr-b:adjust=true", dcomp, auto]
connections: {min_minutes: 40, max_minutes: 180, max_stops: 1, per_market: 24}
classes:
  Y: {restrictions: [], advance_purchase: 0, refund: 1}
  B: {restrictions: [change-fee], advance_purchase: 0, refund: 0.8}
  M: {restrictions: [change-fee, no-refund], advance_purchase: 0, refund: 0}
  H: {restrictions: [change-fee, no-refund], advance_purchase: 7, refund: 0}
  Q: {restrictions: [change-fee, no-refund, saturday-stay], advance_purchase: 14, refund: 0}
  V: {restrictions: [change-fee, no-refund, saturday-stay], advance_purchase: 21, refund: 0}
customer_types:
  business: {price: 0.8, stops: 0.8, duration: 0.4, time_of_day: 0.2, preferred_times: ['08:00', '18:00'], restrictions: 0.7, elsewhere: 0.15, curve: late, nests: flight, nest_scale: 0.7, cancel: 0.1, no_show: 0.07}
  leisure: {price: 2.8, stops: 0.3, duration: 0.1, restrictions: 0.15, elsewhere: 0.25, curve: early, nests: class, nest_scale: 0.7, cancel: 0.05, no_show: 0.04}
reviews: [90, 60, 45, 30, 21, 14, 7, 3, 1]
uncertainty: {network: 0.06, market: 0.15}
overbooking: {limit: auto, denied_cost: 400}
legs: two-hub-airline/legs.csv
fares: two-hub-airline/fares.csv
demand: two-hub-airline/demand.csv
