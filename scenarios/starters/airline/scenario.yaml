# A made-up airline to edit. Put your own rows in the tables, then run: booksim check FILE
format: 1
name: my-airline
horizon: 120
time_unit: days         # times below are days before departure
controllers: [emsr-b, davn, dcomp, auto]
reviews: [60, 30, 21, 14, 7, 3]

# Tables may be .csv, .tsv or .xlsx; name a sheet as book.xlsx#Fares.
legs: legs.csv          # local times; 06:10+1 lands the next day
fares: fares.csv
demand: demand.csv      # shoppers a departure, including those who buy elsewhere
airports: airports.csv  # leave out if all times are on one clock
date: 2027-06-15        # settles summer time

connections: {min_minutes: 40, max_minutes: 240, max_stops: 1, max_detour: 2}

classes:                # a column of the same name in the fares wins over these
  Y: {refund: 1}
  M: {restrictions: [change-fee], advance_purchase: 7}
  Q: {restrictions: [change-fee, saturday-stay], advance_purchase: 21}

customer_types:         # each dislike is utility lost; losing 0.7 halves a product's appeal
  business:
    price: 0.7          # for each multiple of the market's lowest fare
    stops: 0.8          # for each stop
    duration: 0.4       # for each hour of the trip
    time_of_day: 0.2    # for each hour from the nearest preferred departure
    preferred_times: ["07:30", "18:00"]
    restrictions: {change-fee: 0.7, saturday-stay: 1.6}
    nests: flight       # when a class closes, they keep the flight; or class, or none
    elsewhere: 0.15     # the share who buy elsewhere even with everything open
    curve: {60: 0.08, 21: 0.35, 7: 0.7}   # the share who have come by each day; or early, late, flat
    cancel: 0.1
    no_show: 0.06
  leisure:
    price: 2.5
    stops: 0.3
    duration: 0.1
    restrictions: 0.15  # one number stands for each restriction
    nests: class
    elsewhere: 0.25
    curve: {60: 0.4, 21: 0.8, 7: 0.95}
    cancel: 0.04
    no_show: 0.03

uncertainty: {network: 0.06, market: 0.15}    # coefficients of variation, beyond Poisson
overbooking: {limit: auto, denied_cost: 600}
