format: 1
name: hub-and-spoke
description: One hub and four spokes, 80 products in four classes, 40 logit segments.
source: >-
  Bront, Méndez-Díaz and Vulcano (2007), A column generation algorithm for choice-based network revenue
  management, section 6.3. Legs have 200 seats, which is what the paper's bounds imply.
horizon: 2000
arrivals: per-period
controllers: [emsr-b, fcfs, cdlp, dcomp, auto]

legs:
  - {id: L1, from: LAX, to: ATL, capacity: 200}
  - {id: L2, from: ATL, to: LAX, capacity: 200}
  - {id: L3, from: ATL, to: BOS, capacity: 200}
  - {id: L4, from: BOS, to: ATL, capacity: 200}
  - {id: L5, from: ATL, to: SAV, capacity: 200}
  - {id: L6, from: SAV, to: ATL, capacity: 200}
  - {id: L7, from: ATL, to: MIA, capacity: 200}
  - {id: L8, from: MIA, to: ATL, capacity: 200}

products:
  - {id: P1, legs: [L3], class: Y, fare: 310}
  - {id: P2, legs: [L3], class: M, fare: 290}
  - {id: P3, legs: [L3], class: B, fare: 95}
  - {id: P4, legs: [L3], class: Q, fare: 69}
  - {id: P5, legs: [L4], class: Y, fare: 310}
  - {id: P6, legs: [L4], class: M, fare: 290}
  - {id: P7, legs: [L4], class: B, fare: 95}
  - {id: P8, legs: [L4], class: Q, fare: 69}
  - {id: P9, legs: [L2], class: Y, fare: 455}
  - {id: P10, legs: [L2], class: M, fare: 391}
  - {id: P11, legs: [L2], class: B, fare: 142}
  - {id: P12, legs: [L2], class: Q, fare: 122}
  - {id: P13, legs: [L1], class: Y, fare: 455}
  - {id: P14, legs: [L1], class: M, fare: 391}
  - {id: P15, legs: [L1], class: B, fare: 142}
  - {id: P16, legs: [L1], class: Q, fare: 122}
  - {id: P17, legs: [L7], class: Y, fare: 280}
  - {id: P18, legs: [L7], class: M, fare: 209}
  - {id: P19, legs: [L7], class: B, fare: 94}
  - {id: P20, legs: [L7], class: Q, fare: 59}
  - {id: P21, legs: [L8], class: Y, fare: 280}
  - {id: P22, legs: [L8], class: M, fare: 209}
  - {id: P23, legs: [L8], class: B, fare: 94}
  - {id: P24, legs: [L8], class: Q, fare: 59}
  - {id: P25, legs: [L5], class: Y, fare: 159}
  - {id: P26, legs: [L5], class: M, fare: 140}
  - {id: P27, legs: [L5], class: B, fare: 64}
  - {id: P28, legs: [L5], class: Q, fare: 49}
  - {id: P29, legs: [L6], class: Y, fare: 159}
  - {id: P30, legs: [L6], class: M, fare: 140}
  - {id: P31, legs: [L6], class: B, fare: 64}
  - {id: P32, legs: [L6], class: Q, fare: 49}
  - {id: P33, legs: [L4, L2], class: Y, fare: 575}
  - {id: P34, legs: [L4, L2], class: M, fare: 380}
  - {id: P35, legs: [L4, L2], class: B, fare: 159}
  - {id: P36, legs: [L4, L2], class: Q, fare: 139}
  - {id: P37, legs: [L1, L3], class: Y, fare: 575}
  - {id: P38, legs: [L1, L3], class: M, fare: 380}
  - {id: P39, legs: [L1, L3], class: B, fare: 159}
  - {id: P40, legs: [L1, L3], class: Q, fare: 139}
  - {id: P41, legs: [L4, L7], class: Y, fare: 403}
  - {id: P42, legs: [L4, L7], class: M, fare: 314}
  - {id: P43, legs: [L4, L7], class: B, fare: 124}
  - {id: P44, legs: [L4, L7], class: Q, fare: 89}
  - {id: P45, legs: [L8, L3], class: Y, fare: 403}
  - {id: P46, legs: [L8, L3], class: M, fare: 314}
  - {id: P47, legs: [L8, L3], class: B, fare: 124}
  - {id: P48, legs: [L8, L3], class: Q, fare: 89}
  - {id: P49, legs: [L4, L5], class: Y, fare: 319}
  - {id: P50, legs: [L4, L5], class: M, fare: 250}
  - {id: P51, legs: [L4, L5], class: B, fare: 109}
  - {id: P52, legs: [L4, L5], class: Q, fare: 69}
  - {id: P53, legs: [L6, L3], class: Y, fare: 319}
  - {id: P54, legs: [L6, L3], class: M, fare: 250}
  - {id: P55, legs: [L6, L3], class: B, fare: 109}
  - {id: P56, legs: [L6, L3], class: Q, fare: 69}
  - {id: P57, legs: [L1, L7], class: Y, fare: 477}
  - {id: P58, legs: [L1, L7], class: M, fare: 239}
  - {id: P59, legs: [L1, L7], class: B, fare: 139}
  - {id: P60, legs: [L1, L7], class: Q, fare: 119}
  - {id: P61, legs: [L8, L2], class: Y, fare: 477}
  - {id: P62, legs: [L8, L2], class: M, fare: 239}
  - {id: P63, legs: [L8, L2], class: B, fare: 139}
  - {id: P64, legs: [L8, L2], class: Q, fare: 119}
  - {id: P65, legs: [L1, L5], class: Y, fare: 502}
  - {id: P66, legs: [L1, L5], class: M, fare: 450}
  - {id: P67, legs: [L1, L5], class: B, fare: 154}
  - {id: P68, legs: [L1, L5], class: Q, fare: 134}
  - {id: P69, legs: [L6, L2], class: Y, fare: 502}
  - {id: P70, legs: [L6, L2], class: M, fare: 450}
  - {id: P71, legs: [L6, L2], class: B, fare: 154}
  - {id: P72, legs: [L6, L2], class: Q, fare: 134}
  - {id: P73, legs: [L8, L5], class: Y, fare: 226}
  - {id: P74, legs: [L8, L5], class: M, fare: 168}
  - {id: P75, legs: [L8, L5], class: B, fare: 84}
  - {id: P76, legs: [L8, L5], class: Q, fare: 59}
  - {id: P77, legs: [L6, L7], class: Y, fare: 226}
  - {id: P78, legs: [L6, L7], class: M, fare: 168}
  - {id: P79, legs: [L6, L7], class: B, fare: 84}
  - {id: P80, legs: [L6, L7], class: Q, fare: 59}

segments:
  - id: S1
    rate: 0.015
    choice: {model: mnl, weights: {P1: 6, P2: 7, P3: 9, P4: 10}, no_purchase: 1}
  - id: S2
    rate: 0.035
    choice: {model: mnl, weights: {P3: 8, P4: 10}, no_purchase: 5}
  - id: S3
    rate: 0.015
    choice: {model: mnl, weights: {P5: 6, P6: 7, P7: 9, P8: 10}, no_purchase: 1}
  - id: S4
    rate: 0.035
    choice: {model: mnl, weights: {P7: 8, P8: 10}, no_purchase: 5}
  - id: S5
    rate: 0.01
    choice: {model: mnl, weights: {P9: 5, P10: 6, P11: 9, P12: 10}, no_purchase: 1}
  - id: S6
    rate: 0.04
    choice: {model: mnl, weights: {P11: 10, P12: 10}, no_purchase: 5}
  - id: S7
    rate: 0.01
    choice: {model: mnl, weights: {P13: 5, P14: 6, P15: 9, P16: 10}, no_purchase: 1}
  - id: S8
    rate: 0.04
    choice: {model: mnl, weights: {P15: 10, P16: 10}, no_purchase: 5}
  - id: S9
    rate: 0.012
    choice: {model: mnl, weights: {P17: 5, P18: 5, P19: 10, P20: 10}, no_purchase: 1}
  - id: S10
    rate: 0.035
    choice: {model: mnl, weights: {P19: 8, P20: 10}, no_purchase: 5}
  - id: S11
    rate: 0.012
    choice: {model: mnl, weights: {P21: 5, P22: 5, P23: 10, P24: 10}, no_purchase: 1}
  - id: S12
    rate: 0.035
    choice: {model: mnl, weights: {P23: 8, P24: 10}, no_purchase: 5}
  - id: S13
    rate: 0.01
    choice: {model: mnl, weights: {P25: 4, P26: 5, P27: 8, P28: 9}, no_purchase: 1}
  - id: S14
    rate: 0.03
    choice: {model: mnl, weights: {P27: 7, P28: 10}, no_purchase: 5}
  - id: S15
    rate: 0.01
    choice: {model: mnl, weights: {P29: 4, P30: 5, P31: 8, P32: 9}, no_purchase: 1}
  - id: S16
    rate: 0.03
    choice: {model: mnl, weights: {P31: 7, P32: 10}, no_purchase: 5}
  - id: S17
    rate: 0.01
    choice: {model: mnl, weights: {P33: 5, P34: 5, P35: 7, P36: 10}, no_purchase: 1}
  - id: S18
    rate: 0.032
    choice: {model: mnl, weights: {P35: 9, P36: 10}, no_purchase: 5}
  - id: S19
    rate: 0.01
    choice: {model: mnl, weights: {P37: 5, P38: 5, P39: 7, P40: 10}, no_purchase: 1}
  - id: S20
    rate: 0.032
    choice: {model: mnl, weights: {P39: 9, P40: 10}, no_purchase: 5}
  - id: S21
    rate: 0.008
    choice: {model: mnl, weights: {P41: 6, P42: 7, P43: 10, P44: 10}, no_purchase: 1}
  - id: S22
    rate: 0.03
    choice: {model: mnl, weights: {P43: 8, P44: 10}, no_purchase: 5}
  - id: S23
    rate: 0.008
    choice: {model: mnl, weights: {P45: 6, P46: 7, P47: 10, P48: 10}, no_purchase: 1}
  - id: S24
    rate: 0.03
    choice: {model: mnl, weights: {P47: 8, P48: 10}, no_purchase: 5}
  - id: S25
    rate: 0.01
    choice: {model: mnl, weights: {P49: 5, P50: 6, P51: 9, P52: 10}, no_purchase: 1}
  - id: S26
    rate: 0.035
    choice: {model: mnl, weights: {P51: 8, P52: 10}, no_purchase: 5}
  - id: S27
    rate: 0.01
    choice: {model: mnl, weights: {P53: 5, P54: 6, P55: 9, P56: 10}, no_purchase: 1}
  - id: S28
    rate: 0.035
    choice: {model: mnl, weights: {P55: 8, P56: 10}, no_purchase: 5}
  - id: S29
    rate: 0.012
    choice: {model: mnl, weights: {P57: 5, P58: 6, P59: 10, P60: 10}, no_purchase: 1}
  - id: S30
    rate: 0.028
    choice: {model: mnl, weights: {P59: 9, P60: 10}, no_purchase: 5}
  - id: S31
    rate: 0.012
    choice: {model: mnl, weights: {P61: 5, P62: 6, P63: 10, P64: 10}, no_purchase: 1}
  - id: S32
    rate: 0.028
    choice: {model: mnl, weights: {P63: 9, P64: 10}, no_purchase: 5}
  - id: S33
    rate: 0.016
    choice: {model: mnl, weights: {P65: 6, P66: 7, P67: 10, P68: 10}, no_purchase: 1}
  - id: S34
    rate: 0.03
    choice: {model: mnl, weights: {P67: 10, P68: 10}, no_purchase: 5}
  - id: S35
    rate: 0.016
    choice: {model: mnl, weights: {P69: 6, P70: 7, P71: 10, P72: 10}, no_purchase: 1}
  - id: S36
    rate: 0.03
    choice: {model: mnl, weights: {P71: 10, P72: 10}, no_purchase: 5}
  - id: S37
    rate: 0.01
    choice: {model: mnl, weights: {P73: 6, P74: 7, P75: 8, P76: 10}, no_purchase: 1}
  - id: S38
    rate: 0.025
    choice: {model: mnl, weights: {P75: 9, P76: 10}, no_purchase: 5}
  - id: S39
    rate: 0.01
    choice: {model: mnl, weights: {P77: 6, P78: 7, P79: 8, P80: 10}, no_purchase: 1}
  - id: S40
    rate: 0.025
    choice: {model: mnl, weights: {P79: 9, P80: 10}, no_purchase: 5}
