# A starter scenario. Edit it, then run: booksim check FILE, and booksim compare FILE
format: 1
name: two-flights
horizon: 300            # time units from the opening of sales to departure
arrivals: poisson       # or per-period: at most one customer a time unit
controllers: [emsr-b, cdlp, dcomp, auto]   # the line-up; the first is the baseline

legs:
  - {id: early, from: A, to: B, capacity: 30}
  - {id: late, from: A, to: B, capacity: 50}

products:               # an itinerary and a fare class; the legs of a connection go in the order flown
  - {id: early-low, legs: [early], class: L, fare: 400}
  - {id: early-high, legs: [early], class: H, fare: 800}
  - {id: late-low, legs: [late], class: L, fare: 350, advance_purchase: 30}   # not sold in the last 30
  - {id: late-high, legs: [late], class: H, fare: 700}

segments:
  - id: business
    demand: 35          # mean arrivals in all; or `rate`, for arrivals a time unit
    curve: [1, 2, 5]    # relative intensity in equal slices of the horizon, so these book late
    choice:             # logit: an open product is bought in proportion to its weight
      model: mnl
      weights: {early-high: 10, late-high: 4, early-low: 5, late-low: 2}
      no_purchase: 2
  - id: leisure
    demand: 60
    choice:             # nested logit: the smaller a nest's scale, the more alike its products
      model: nested
      no_purchase: 5
      nests:
        - {name: cheap, scale: 0.6, weights: {early-low: 8, late-low: 10}}
        - {name: dear, scale: 0.6, weights: {early-high: 1, late-high: 2}}
  - id: bargain
    demand: 30
    choice:             # a preference list: `stay` is the chance of trying the next one
      model: list
      order: [late-low, early-low, late-high]
      stay: [0.8, 0.3]
