# How `booksim reproduce` runs the cells of published.csv, whose figures belong to the papers cited here.
# A method is a controller, unless it is a bound, PI, a gain of one controller over another, or a price.
papers:
  bront:
    citation: Bront, Méndez-Díaz and Vulcano (2007), A column generation algorithm for choice-based network revenue management
    replications: {2: 2000, 5: 2000, 9: 500}
    methods:
      bound: {kind: bound}
      DCOMP: dcomp
      DCOMP-0.5: dcomp:beta=0.5
      CDLP: cdlp
      ROPT-0.01: ropt:solves=100
      INDEP: indep
  meissner:
    citation: Meissner and Strauss (2010), Improved bid prices for choice-based network revenue management
    replications: {3: 2000, 6: 2000, 9: 2000}   # stated for Table 3 only
    methods:
      GOS: dcomp
      BP-MCV: bid-price
      BP-SG: {controller: "bid-price:source=gradient", quick: "bid-price:source=gradient,steps=100"}
      BP-Heu: bid-price:raise=true
  etebari:
    citation: Etebari, Aghaei and Jalalimanesh (2013), Network revenue management under specific choice models
    replications: {3: 1000, 4: 1000, 10: 1000}
    methods:
      CDLP: cdlp
      CDLP believing MNL: cdlp:beliefs=logit
      gain %: {kind: gain, controller: cdlp, over: "cdlp:beliefs=logit"}   # published: the middle of its interval
  chen:
    citation: Chen and Homem-de-Mello (2009), Mathematical programming models for revenue management under customer choice
    replications: {4: 1000, 7: 10000, 10: 10000}   # not stated; these give intervals as wide as the paper's
    methods:
      LP: allocation
      LP-Adj: allocation:inflate=true
      Littlewood: allocation:model=littlewood,inflate=true
      PA-Lin: backup            # Table 4 pools each class's seats, which is what backup does on one leg
      PA-SP: backup:model=sp
      PA-SPs: backup:model=sps
      NB-LP: backup:mode=none
      NB-SP: backup:model=sps,mode=none
      DB-LP: backup
      DB-SP: backup:model=sps
      CDLP: cdlp
      PI: {kind: foresight}
  clough:
    citation: Clough, Jacobs and Gel, New formulations for price and ticket availability decisions in choice-based network revenue management
    replications: {5: 2000, 12: 2000, 14: 2000}
    methods:
      bound: {kind: bound}
      PCMIP: pcmip
      CMIP: cmip
      price of P2: {kind: price, controller: pcmip, product: P2}
      price of P4: {kind: price, controller: pcmip, product: P4}
      price of P6: {kind: price, controller: pcmip, product: P6}
  passengersim:
    citation: The three-market teaching network of PassengerSim (PassengerSim LLC, BSD-3-Clause). Its figures carry about 0.4% of noise.
    title: PassengerSim
    only_by_name: true                  # its trials take minutes
    replications: {1: 2000, 2: 2000}    # the tables are ours: 1 with restrictions, and 2 without
    methods:
      fcfs: fcfs
      AL2 against fcfs: {controller: fcfs, carrier: AL2}
      em: emsr-b:learn=em
      AL2 against em: {controller: "emsr-b:learn=em", carrier: AL2}
      pickup: emsr-b:learn=pickup       # it has no published figure, and is here to be set against em
      AL2 against pickup: {controller: "emsr-b:learn=pickup", carrier: AL2}
      probp: probp:learn=em
      AL2 against probp: {controller: "probp:learn=em", carrier: AL2}
      q: emsr-b:learn=q                 # published: with PassengerSim's conditional forecast
      AL2 against q: {controller: "emsr-b:learn=q", carrier: AL2}

# What the settings in the column `other` change. A correlation c stands for the scale √(1 − c²).
# A rival's name sets its controller.
settings:
  horizon: horizon
  low_fare: products.P2.fare
  correlation: segments.*.choice.nests.*.scale
