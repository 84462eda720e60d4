format: 1
name: railroad
description: Three trains from Paris to Amsterdam, ten markets, nested logit.
source: >-
  Etebari, Aghaei and Jalalimanesh (2013), Network revenue management under specific choice models,
  section 5.2. The paper speaks of ten trains, but its 60 products imply three.
horizon: 2000
arrivals: per-period
controllers: [emsr-b, fcfs, cdlp, dcomp, auto]

legs:
  - {id: L1, from: PAR, to: BRU, capacity: 100}
  - {id: L2, from: BRU, to: RTA, capacity: 100}
  - {id: L3, from: RTA, to: SCH, capacity: 100}
  - {id: L4, from: SCH, to: AMA, capacity: 100}
  - {id: L5, from: PAR, to: BRU, capacity: 100}
  - {id: L6, from: BRU, to: RTA, capacity: 100}
  - {id: L7, from: RTA, to: SCH, capacity: 100}
  - {id: L8, from: SCH, to: AMA, capacity: 100}
  - {id: L9, from: PAR, to: BRU, capacity: 100}
  - {id: L10, from: BRU, to: RTA, capacity: 100}
  - {id: L11, from: RTA, to: SCH, capacity: 100}
  - {id: L12, from: SCH, to: AMA, capacity: 100}

products:
  - {id: P1, legs: [L1], class: L, fare: 200}
  - {id: P2, legs: [L5], class: L, fare: 200}
  - {id: P3, legs: [L9], class: L, fare: 200}
  - {id: P4, legs: [L1], class: H, fare: 400}
  - {id: P5, legs: [L5], class: H, fare: 400}
  - {id: P6, legs: [L9], class: H, fare: 400}
  - {id: P7, legs: [L1, L2], class: L, fare: 300}
  - {id: P8, legs: [L5, L6], class: L, fare: 300}
  - {id: P9, legs: [L9, L10], class: L, fare: 300}
  - {id: P10, legs: [L1, L2], class: H, fare: 500}
  - {id: P11, legs: [L5, L6], class: H, fare: 500}
  - {id: P12, legs: [L9, L10], class: H, fare: 500}
  - {id: P13, legs: [L1, L2, L3], class: L, fare: 350}
  - {id: P14, legs: [L5, L6, L7], class: L, fare: 350}
  - {id: P15, legs: [L9, L10, L11], class: L, fare: 350}
  - {id: P16, legs: [L1, L2, L3], class: H, fare: 525}
  - {id: P17, legs: [L5, L6, L7], class: H, fare: 525}
  - {id: P18, legs: [L9, L10, L11], class: H, fare: 525}
  - {id: P19, legs: [L1, L2, L3, L4], class: L, fare: 350}
  - {id: P20, legs: [L5, L6, L7, L8], class: L, fare: 350}
  - {id: P21, legs: [L9, L10, L11, L12], class: L, fare: 350}
  - {id: P22, legs: [L1, L2, L3, L4], class: H, fare: 525}
  - {id: P23, legs: [L5, L6, L7, L8], class: H, fare: 525}
  - {id: P24, legs: [L9, L10, L11, L12], class: H, fare: 525}
  - {id: P25, legs: [L2], class: L, fare: 150}
  - {id: P26, legs: [L6], class: L, fare: 150}
  - {id: P27, legs: [L10], class: L, fare: 150}
  - {id: P28, legs: [L2], class: H, fare: 250}
  - {id: P29, legs: [L6], class: H, fare: 250}
  - {id: P30, legs: [L10], class: H, fare: 250}
  - {id: P31, legs: [L2, L3], class: L, fare: 175}
  - {id: P32, legs: [L6, L7], class: L, fare: 175}
  - {id: P33, legs: [L10, L11], class: L, fare: 175}
  - {id: P34, legs: [L2, L3], class: H, fare: 275}
  - {id: P35, legs: [L6, L7], class: H, fare: 275}
  - {id: P36, legs: [L10, L11], class: H, fare: 275}
  - {id: P37, legs: [L2, L3, L4], class: L, fare: 200}
  - {id: P38, legs: [L6, L7, L8], class: L, fare: 200}
  - {id: P39, legs: [L10, L11, L12], class: L, fare: 200}
  - {id: P40, legs: [L2, L3, L4], class: H, fare: 300}
  - {id: P41, legs: [L6, L7, L8], class: H, fare: 300}
  - {id: P42, legs: [L10, L11, L12], class: H, fare: 300}
  - {id: P43, legs: [L3], class: L, fare: 50}
  - {id: P44, legs: [L7], class: L, fare: 50}
  - {id: P45, legs: [L11], class: L, fare: 50}
  - {id: P46, legs: [L3], class: H, fare: 100}
  - {id: P47, legs: [L7], class: H, fare: 100}
  - {id: P48, legs: [L11], class: H, fare: 100}
  - {id: P49, legs: [L3, L4], class: L, fare: 175}
  - {id: P50, legs: [L7, L8], class: L, fare: 175}
  - {id: P51, legs: [L11, L12], class: L, fare: 175}
  - {id: P52, legs: [L3, L4], class: H, fare: 300}
  - {id: P53, legs: [L7, L8], class: H, fare: 300}
  - {id: P54, legs: [L11, L12], class: H, fare: 300}
  - {id: P55, legs: [L4], class: L, fare: 50}
  - {id: P56, legs: [L8], class: L, fare: 50}
  - {id: P57, legs: [L12], class: L, fare: 50}
  - {id: P58, legs: [L4], class: H, fare: 100}
  - {id: P59, legs: [L8], class: H, fare: 100}
  - {id: P60, legs: [L12], class: H, fare: 100}

segments:
  - id: S1
    rate: 0.08
    choice: {model: nested, no_purchase: 8, nests: [{scale: 0.6, weights: {P1: 10, P2: 55, P3: 25}}, {scale: 0.6, weights: {P4: 20, P5: 4, P6: 3}}], outside: shared}
  - id: S2
    rate: 0.02
    choice: {model: nested, no_purchase: 60, nests: [{scale: 0.6, weights: {P1: 8, P2: 38, P3: 18}}, {scale: 0.6, weights: {P4: 60, P5: 10, P6: 7}}], outside: shared}
  - id: S3
    rate: 0.08
    choice: {model: nested, no_purchase: 2, nests: [{scale: 0.6, weights: {P7: 15, P8: 30, P9: 20}}, {scale: 0.6, weights: {P10: 8, P11: 2, P12: 1}}], outside: shared}
  - id: S4
    rate: 0.02
    choice: {model: nested, no_purchase: 45, nests: [{scale: 0.6, weights: {P7: 10, P8: 25, P9: 8}}, {scale: 0.6, weights: {P10: 25, P11: 10, P12: 4}}], outside: shared}
  - id: S5
    rate: 0.08
    choice: {model: nested, no_purchase: 10, nests: [{scale: 0.6, weights: {P13: 25, P14: 25, P15: 20}}, {scale: 0.6, weights: {P16: 2, P17: 2, P18: 2}}], outside: shared}
  - id: S6
    rate: 0.02
    choice: {model: nested, no_purchase: 30, nests: [{scale: 0.6, weights: {P13: 10, P14: 12, P15: 15}}, {scale: 0.6, weights: {P16: 21, P17: 3, P18: 3}}], outside: shared}
  - id: S7
    rate: 0.08
    choice: {model: nested, no_purchase: 4, nests: [{scale: 0.6, weights: {P19: 20, P20: 20, P21: 2}}, {scale: 0.6, weights: {P22: 3, P23: 4, P24: 3}}], outside: shared}
  - id: S8
    rate: 0.02
    choice: {model: nested, no_purchase: 35, nests: [{scale: 0.6, weights: {P19: 8, P20: 5, P21: 2}}, {scale: 0.6, weights: {P22: 20, P23: 3, P24: 3}}], outside: shared}
  - id: S9
    rate: 0.08
    choice: {model: nested, no_purchase: 15, nests: [{scale: 0.6, weights: {P25: 10, P26: 60, P27: 50}}, {scale: 0.6, weights: {P28: 4, P29: 3, P30: 2}}], outside: shared}
  - id: S10
    rate: 0.02
    choice: {model: nested, no_purchase: 70, nests: [{scale: 0.6, weights: {P25: 4, P26: 25, P27: 20}}, {scale: 0.6, weights: {P28: 45, P29: 4, P30: 6}}], outside: shared}
  - id: S11
    rate: 0.08
    choice: {model: nested, no_purchase: 5, nests: [{scale: 0.6, weights: {P31: 5, P32: 25, P33: 10}}, {scale: 0.6, weights: {P34: 4, P35: 3, P36: 3}}], outside: shared}
  - id: S12
    rate: 0.02
    choice: {model: nested, no_purchase: 40, nests: [{scale: 0.6, weights: {P31: 2, P32: 14, P33: 3}}, {scale: 0.6, weights: {P34: 7, P35: 6, P36: 4}}], outside: shared}
  - id: S13
    rate: 0.08
    choice: {model: nested, no_purchase: 6, nests: [{scale: 0.6, weights: {P37: 30, P38: 24, P39: 4}}, {scale: 0.6, weights: {P40: 2, P41: 2, P42: 2}}], outside: shared}
  - id: S14
    rate: 0.02
    choice: {model: nested, no_purchase: 10, nests: [{scale: 0.6, weights: {P37: 25, P38: 12, P39: 2}}, {scale: 0.6, weights: {P40: 6, P41: 5, P42: 4}}], outside: shared}
  - id: S15
    rate: 0.08
    choice: {model: nested, no_purchase: 4, nests: [{scale: 0.6, weights: {P43: 10, P44: 25, P45: 20}}, {scale: 0.6, weights: {P46: 4, P47: 3, P48: 2}}], outside: shared}
  - id: S16
    rate: 0.02
    choice: {model: nested, no_purchase: 30, nests: [{scale: 0.6, weights: {P43: 3, P44: 13, P45: 12}}, {scale: 0.6, weights: {P46: 36, P47: 3, P48: 2}}], outside: shared}
  - id: S17
    rate: 0.08
    choice: {model: nested, no_purchase: 5, nests: [{scale: 0.6, weights: {P49: 20, P50: 40, P51: 10}}, {scale: 0.6, weights: {P52: 2, P53: 1, P54: 2}}], outside: shared}
  - id: S18
    rate: 0.02
    choice: {model: nested, no_purchase: 40, nests: [{scale: 0.6, weights: {P49: 10, P50: 15, P51: 5}}, {scale: 0.6, weights: {P52: 25, P53: 25, P54: 3}}], outside: shared}
  - id: S19
    rate: 0.08
    choice: {model: nested, no_purchase: 5, nests: [{scale: 0.6, weights: {P55: 30, P56: 32, P57: 20}}, {scale: 0.6, weights: {P58: 4, P59: 3, P60: 2}}], outside: shared}
  - id: S20
    rate: 0.02
    choice: {model: nested, no_purchase: 60, nests: [{scale: 0.6, weights: {P55: 20, P56: 24, P57: 15}}, {scale: 0.6, weights: {P58: 20, P59: 4, P60: 4}}], outside: shared}
