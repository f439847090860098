kind: replacement
title: Replacement of equipment whose running cost rises steadily
about: >-
  The running cost grows in a straight line and the scrap value is fixed, so the optimal age has a
  closed form.

parameters:
  C_p: {value: 25000, about: purchase price}
  C_v: {value: 2000, about: scrap value}
  a: {value: 3000, about: running cost per year when new}
  b: {value: 500, about: yearly rise of the running cost}

purchase_price: C_p
running_cost: a + b*t
resale: C_v

studies:
  average_cost_by_age:
    of: average_cost
    over: {t: 2..20 by 1}
    curves: {b: [250, 500, 1000]}
  optimal_age_by_rise:
    of: optimal_age
    over: {b: 100..1000 by 100}
    curves: {C_p: [15000, 25000, 35000]}
